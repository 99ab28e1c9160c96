// Providers write their addresses for libpq, and `pg` reads the TLS settings in them differently.

/** Returns the address as `pg` needs it. Of two values for a setting, it takes the last. */
export function withStrictTls(url: string): string {
  // `pg` would open a file of this name. Without the setting, it trusts Node's authorities.
  const withoutSystem = url.replace(/(?<=[?&])sslrootcert=system(&|$)/, '');
  // `pg` checks the certificate in these modes too, but prints a long warning that it may stop doing so.
  const isAlias = /[?&]sslmode=(prefer|require|verify-ca)(&|$)/.test(url) && !/[?&]uselibpqcompat=true/.test(url);
  return isAlias || withoutSystem !== url ? `${withoutSystem}&sslmode=verify-full` : url;
}

const FIXES: [pattern: RegExp, fix: string][] = [
  [
    /self.signed|unable to (verify|get)/,
    "In database_url, set sslrootcert to a file with the certificate of the database's authority",
  ],
  [/does not support SSL/, 'To connect without encryption, set sslmode=disable in database_url'],
  [/no encryption$|SSL off$|SSL.* required|is insecure/, 'If it needs TLS, set sslmode=verify-full in database_url'],
];

/** Adds the setting to change, if TLS is the reason why no connection was made. */
export function withTlsFix(reason: string): string {
  const fix = FIXES.find(([pattern]) => pattern.test(reason))?.[1];
  // After a semicolon, newer versions of Node suggest a flag of their own.
  return fix ? `${reason.split(';')[0]}. ${fix}` : reason;
}

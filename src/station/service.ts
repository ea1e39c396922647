import { resolve } from "node:path";

/** What the Debian package's systemd unit says. */
export const SERVICE = {
  configFile: "/etc/earshot/station.toml",
  keyFile: "/etc/earshot/station.key",
  user: "earshot",
  groups: ["dialout", "plugdev"],
} as const;

export function isServiceConfig(path: string): boolean {
  return resolve(path) === SERVICE.configFile;
}

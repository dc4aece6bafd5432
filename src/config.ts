import { z } from 'zod';
import { messageOf, SetupError } from './domain/errors.js';
import { accessSettings } from './settings/access.js';
import { coreSettings } from './settings/core.js';
import { notificationSettings } from './settings/notifications.js';
import { recordSettings } from './settings/records.js';
import { mayComeFromFile, readSecret, type FileVariable } from './settings/secret-files.js';
import { upstreamSettings } from './settings/upstream.js';

const settings = z.object({
  ...coreSettings,
  ...accessSettings,
  ...upstreamSettings,
  ...notificationSettings,
  ...recordSettings,
});

export type Config = z.output<typeof settings>;
export type SettingName = keyof Config;
export type Settings = Partial<Record<SettingName | FileVariable<SettingName>, string | number | boolean>>;

export const SETTING_NAMES = Object.keys(settings.shape) as SettingName[];
/** The settings, and the variables that name a file for one. */
export const VARIABLE_NAMES = SETTING_NAMES.flatMap((name) => (mayComeFromFile(name) ? [name, `${name}_FILE`] : name));

export interface ParsedSettings {
  /** A wrong setting has its default here, so that the others can still be checked. */
  config: Config;
  /** Each wrong setting, with a sentence that names it and never its value. */
  wrong: Map<SettingName, string>;
}

export function parseSettings(source: Settings): ParsedSettings {
  const valid: Settings = {};
  const wrong = new Map<SettingName, string>();
  for (const name of SETTING_NAMES) {
    try {
      const value = mayComeFromFile(name) ? readSecret(source, name) : String(source[name] ?? '').trim();
      if (!value) continue;
      const issue = settings.shape[name].safeParse(value).error?.issues[0];
      if (issue) wrong.set(name, `${name} ${issue.message}`);
      else valid[name] = value;
    } catch (error) {
      wrong.set(name, messageOf(error));
    }
  }
  return { config: settings.parse(valid), wrong };
}

/** Reads settings from the environment or its like, for a command. A gateway's are checked further: see `checkSettings`. */
export function readConfig(source: Settings): Config {
  const { config, wrong } = parseSettings(source);
  if (wrong.size > 0) throw new SetupError(`${[...wrong.values()].join('; ')}.`);
  return config;
}

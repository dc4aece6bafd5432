/** What one check has found. Only a finding fails the preflight, and each says its remedy. */
export interface Outcome {
  findings: string[];
  /** What was seen to work, or why it was not checked. */
  notes: string[];
  skipped?: true;
}

export const passed = (...notes: string[]): Outcome => ({ findings: [], notes });

export const found = (...findings: string[]): Outcome => ({ findings, notes: [] });

import type { Logger } from 'pino';
import type { DemoKeeper } from './demo-keeper.js';
import { checkInput } from './inputs.js';
import { asFileError, readScenarioFile } from './scenario/file.js';
import { SCENARIO_INPUT } from './scenario/input.js';
import type { Scenario } from './scenario/types.js';
import type { SandboxState } from './state.js';

/** Gives the sandbox its first data, or finds the stored, and says where that is not what the settings ask for. */
export async function startSandbox(
  keeper: DemoKeeper,
  { scenario, file }: { scenario?: Scenario; file?: string },
  logger: Logger,
): Promise<SandboxState> {
  if (scenario !== undefined) return (await keeper.load(checkInput(SCENARIO_INPUT, scenario))).state;

  const wanted = file === undefined ? undefined : readScenarioFile(file);
  // A restart, or a second gateway on the database, must not undo what has been booked since.
  if (wanted && !(await keeper.holds(wanted))) {
    try {
      return (await keeper.load(wanted)).state;
    } catch (error) {
      throw asFileError(error);
    }
  }

  const state = await keeper.catchUp();
  if (wanted) {
    logger.warn('The database holds this scenario already; POST /sandbox/reset undoes what has changed since');
  } else if (state.scenario) {
    logger.warn('The database holds a scenario; DELETE /sandbox/scenario brings the demo data back');
  } else {
    if (state.size.schedules !== keeper.size.schedules) {
      logger.warn('The stored demo data has another size; POST /sandbox/reset applies DEMO_PRACTICES');
    }
    if (state.offsetMs > 0) logger.warn("The sandbox's clock is still moved; POST /sandbox/reset puts it back");
  }
  return state;
}

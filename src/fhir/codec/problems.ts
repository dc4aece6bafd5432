import { GatewayError, type ErrorCode } from '../../domain/errors.js';

/** A fault after which reading can go on. Its message never repeats a value from the document. */
export interface Problem {
  /** As in `Bundle.entry[0].resource.status`. */
  path: string;
  message: string;
  /** Wrong by the specification, but of one clear meaning: `validate` reports it, a request may have it. */
  harmless?: boolean;
  line?: number;
  /** The name of the operation's parameter that the path lies in. */
  parameter?: string;
}

export type Report = (problem: Problem) => void;

/** A document that cannot be used, with the place and cause apart for those who list findings. */
export class DocumentError extends GatewayError {
  constructor(
    readonly problem: Problem,
    code: ErrorCode = 'BAD_USER_INPUT',
  ) {
    const { line, path, parameter, message } = problem;
    const place = [line && `Line ${line}`, path, parameter && `parameter "${parameter}"`].filter(Boolean).join(', ');
    super(code, place ? `${place}: ${message}` : message, { field: path || undefined });
  }
}

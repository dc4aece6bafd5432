import { GatewayError, type ErrorCode } from '../../domain/errors.js';

/** A fault after which reading can go on. Its message never repeats a value from the document. */
export interface Problem {
  /** As in `Bundle.entry[0].resource.status`. */
  path: string;
  message: string;
  /** Wrong by the specification, but of one clear meaning: `validate` reports it, a request may have it. */
  harmless?: boolean;
  line?: number;
}

export type Report = (problem: Problem) => void;

/** The line on which each element starts, by its path without the resource type: `.entry[0].resource`. */
export type Lines = Map<string, number>;

/** A document that cannot be used, with the place and cause apart for those who list findings. */
export class DocumentError extends GatewayError {
  constructor(
    readonly problem: Problem,
    code: ErrorCode = 'BAD_USER_INPUT',
  ) {
    const place = [problem.line === undefined ? '' : `Line ${problem.line}`, problem.path].filter(Boolean).join(', ');
    super(code, place ? `${place}: ${problem.message}` : problem.message, { field: problem.path || undefined });
  }
}

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split(/\r\n?|\n/).length;
}

/** The line of an element or, if it is missing, of its nearest ancestor. */
export function lineOf(lines: Lines, path: string): number {
  let rest = path.replace(/^\w*/, '');
  while (rest !== '' && !lines.has(rest)) {
    rest = rest.slice(0, Math.max(rest.lastIndexOf('.'), rest.lastIndexOf('['), 0));
  }
  return lines.get(rest) ?? 1;
}

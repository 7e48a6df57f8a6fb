/** The parameters of an address or a request. Empty ones are left out. */
type Query = Record<string, string | number | null | undefined | (string | number)[]>;
type Child = Node | string | number | null | undefined | false | Child[];

/** What a view is given. */
interface Page {
  params: URLSearchParams;
  program: Program;
  status: Status;
  session: import('./api.js').Session;
  /** The view places it, and it gets what `load` gives, or the reason why not. */
  slot: HTMLElement;
  /** Runs `work` once what is being loaded is on the screen. */
  whenShown(work: () => void): void;
}

interface View {
  frame: Child;
  load(): Promise<Child>;
  /** It is loaded again after each commit. Other views hold work of the user's. */
  live?: boolean;
}

/** The part of Chart.js that is used. */
declare class Chart {
  constructor(canvas: HTMLCanvasElement, configuration: object);
  chartArea: {left: number; right: number; top: number; bottom: number};
  destroy(): void;
}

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
  /** Loads the view anew from the latest commit, with a sentence above it that says why. */
  showAgain(news: string): void;
}

interface View {
  frame: Child;
  load(): Promise<Child>;
  /** It is loaded again after each commit. Other views hold work of the user's. */
  live?: boolean;
  /** Its answers say if a run is unfinished, so no notice above it need do that. */
  warnsItself?: boolean;
  /** Is called as the frame comes on the screen. */
  mounted?(): void;
}

/** The part of Chart.js that is used. */
declare class Chart {
  constructor(canvas: HTMLCanvasElement, configuration: object);
  chartArea: {left: number; right: number; top: number; bottom: number};
  canvas: HTMLCanvasElement;
  data: object;
  options: object;
  update(): void;
  destroy(): void;
}

// What the routes answer. Values are strings, since a number holds neither every integer nor every
// time. A fact is written as in a program, and a time in ISO 8601 or as an integer.

type Cell = string | null;
type EntityKind = 'doubtful' | 'impossible' | 'unfinished';
/** Lines of one of the program's sources, counted from 1. */
interface Place { source: number; first: number; last: number }

/** Every answer has it. */
interface Stamp {
  /** `DATABASE.COMMIT`. Answers of one version agree with each other. */
  version: string;
  /** By the number of a model, if the request has asked for `marks`. */
  marks?: Record<string, string>;
}
/** An item of `renumbered`, in a failure with status 410. */
interface Renumbered { was: number; now: number | null; mark: string | null; message: string }

interface Status extends Stamp {
  commit: number;
  complete: boolean;
  /** Some input is not yet run. */
  provisional: boolean;
  /** A `fail` rule has left the whole database with no model, and not only some entities. */
  failed: boolean;
  no_model: string;
  state: string;
  models: string;
  has_choices: boolean;
  entities: Record<EntityKind | 'settled', number> | null;
  computed_through: string | null;
  history_begins: string | null;
  /** How many rows have ever been kept in varve_rejects. */
  rejects: number;
  last_change: number;
  published: string[];
  size: string;
  notices: string[];
}

interface Predicate {
  name: string;
  /** Quoted for SQL. */
  table: string;
  input: boolean;
  timed: boolean;
  uncertain: boolean;
  columns: {name: string; type: string}[];
}
interface Rule {
  kind: 'derivation' | 'choice' | 'fail' | 'revision';
  place: Place;
  heads: string[];
  reads: string[];
  negates: string[];
}
interface Program {
  sources: {name: string; text: string}[];
  predicates: Predicate[];
  partition: string[];
  /** Of the columns of `partition`. */
  key_types: string[];
  rules: Rule[];
}

interface Overview {
  /** Count n is of the times from borders[n] up to borders[n + 1]. */
  borders: string[];
  /** `facts` is null for a derived predicate where there is no model. */
  predicates: Record<string, {facts: number | null; counts: number[]}>;
}
interface Activity {
  /** As in an Overview. The first and the last count may be of less than a `step`. */
  borders: string[];
  counts: number[];
  step: string | null;
  /** The times of the first and the last of all the predicate's facts. */
  span: [string, string] | null;
}
interface Facts { rows: {fact: string; cells: Cell[]; values: string[]}[]; more: boolean }

interface ProofLine {
  /** Its parent is the nearest line before it with a lower level. */
  level: number;
  text: string;
  note: string;
  tone: 'plain' | 'good' | 'bad';
  details: string[];
  is_fact: boolean;
  /** Ask why again, with this text, to go on. */
  folded: boolean;
  rule: Place | null;
}
interface Why {
  holds: boolean;
  certain: boolean;
  possible: boolean;
  verdict: string;
  model: number;
  models: number;
  /** Those of the first 100 models that have the fact. */
  holders: number[];
  context: {predicate: string; time: string | null; entity: string | null} | null;
  lines: ProofLine[];
  /** One more rule of the proof of each fact that was named by `unfold`. */
  unfolded: ProofLine[][];
}

interface Entities {
  rows: {key: string; cells: Cell[]; kind: EntityKind; models: number | string; no_model: Cell}[];
  more: boolean;
}
/** `label` has the values besides the time and the key. */
interface Item { fact: string; predicate: string; time: string | null; label: Cell[] }
/** With a state for each explanation. */
interface Difference extends Item { states: ('holds' | 'added' | 'removed' | null)[] }
/** `cut` names the predicates of which it has more facts than are listed. */
interface Explanation { model: number; cost: string[]; cut: string[] }
interface Entity {
  key: string;
  models: number | string;
  complete: boolean;
  no_model: string;
  explanations: Explanation[];
  /** The input as it was loaded. */
  log: Item[];
  /** The derived facts of all models. */
  certain: Item[];
  differences: Difference[];
  cut: boolean;
}

interface Rows {
  columns: string[];
  numeric: boolean[];
  /** The column that has the number of a model, whatever it is called. */
  model_column: number | null;
  rows: {cells: Cell[]; fact: string | null}[];
  more: boolean;
  warnings: string[];
}

/** `oldest` is the lowest number that is kept, of any predicate. */
interface RecordPage<Row> { rows: Row[]; more: boolean; oldest: number | null }
/** `fact` is null if its values are erased. */
interface Change { number: number; table: string; holds: boolean; fact: string | null }
interface Reject {
  number: number;
  received: string;
  predicate: string;
  file: Cell;
  line: Cell;
  reason: string;
  row: string;
}

interface SvgPart {
  name: string;
  attributes: Record<string, string>;
  text: string;
  children: SvgPart[];
}

interface Life {
  picture: SvgPart;
  /** From a time up to another. */
  range: [string, string] | null;
  /** The times of the entity's first and last fact. */
  span: [string, string] | null;
}

interface Answers {
  status: Status;
  program: Program;
  overview: Overview;
  activity: Activity;
  facts: Facts;
  why: Why;
  entities: Entities;
  entity: Entity;
  life: Life;
  latest_changes: RecordPage<Change>;
  rejects: RecordPage<Reject>;
  sql: Rows;
}

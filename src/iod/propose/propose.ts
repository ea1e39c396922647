/** The orbits that are worth a fit, in turn: the last estimate, then what the blind searches find, then the prior. */
import type { Dataset } from "../data/dataset.ts";
import { codeOf, shortage } from "../data/shortage.ts";
import type { SolveOptions } from "../options.ts";
import type { ReasonCode } from "../solution.ts";
import { proposeFromPrior } from "./doppler/prior.ts";
import { proposeFromPasses } from "./doppler/propose.ts";
import type { Attempt, Lack, Proposal } from "./proposal.ts";
import type { Workspace } from "./tdoa/workspace.ts";
import { TdoaProposer } from "./tdoa_proposer.ts";
import { proposeFromEstimate } from "./warm.ts";

/** With these the TDOA had nothing to work on. */
export const RANGELESS_CODES: readonly ReasonCode[] = ["no-common-view", "no-range"];

/** `attempts` grows as the caller judges each offer. */
export function* propose(
  data: Dataset,
  options: SolveOptions,
  { workspace, attempts }: { readonly workspace: Workspace; readonly attempts: readonly Attempt[] },
): Generator<Proposal | Lack> {
  const { budget, fitter } = workspace;
  const { previous, prior, seed = 1, warmStart = previous?.elements } = options;
  const warm = previous && proposeFromEstimate(previous, data, { ...options, fitter });
  if (warm) yield warm;

  const lack = shortage(data.arc);
  const tdoa = lack ? undefined : new TdoaProposer(data.arc, workspace, attempts);
  yield* tdoa?.search({ method: options.method, warmStart }) ?? [{ basis: "tdoa", verdict: lack! }];

  const { verdict, estimate } = attempts.at(-1)!;
  const doppler = areRangesInconsistent(attempts) ? undefined : data.doppler();
  if (!doppler) return;
  const starts = estimate ? tdoa!.elements() : [];
  for (const offer of proposeFromPasses(doppler, { budget, seed, warmStart, starts, fdoaOrbit: tdoa?.fdoaOrbit() })) {
    const canGuideRanges = "candidate" in offer && offer.orbit && !RANGELESS_CODES.includes(codeOf(verdict)!);
    if (canGuideRanges && tdoa) yield* tdoa.searchNear(offer.orbit);
    if (areRangesInconsistent(attempts)) return;
    yield offer;
  }
  if (prior) yield proposeFromPrior(prior, doppler, budget);
}

/** Doppler is too coarse to overrule ranges that contradict each other. */
function areRangesInconsistent(attempts: readonly Attempt[]): boolean {
  return codeOf(attempts.findLast(({ basis }) => basis === "tdoa")!.verdict) === "inconsistent-data";
}

//! Takes a block's windows through the filters, and verifies what is left in the cheapest way.

use std::ops::Range;

use super::cost::{Costs, SCANNED_SAMPLE};
use super::edge_filter::{EdgeFilter, Edges};
use super::exact_check::{AllEdges, AllExact};
use super::paper::{Route, Tracker};
use super::rough_filter::{Rest, RoughFilter};
use super::scratch::{Hit, Scratch};
use super::step_filter::StepFilter;
use crate::distance::lanes::{Group, LANES, LaneProgram, set_bits};
use crate::distance::rough;
use crate::distance::simd::{Cpu, InstructionSet};
use crate::shape::pattern::Pattern;
use crate::shape::sample::Level;

/// Up to this length `auto` never hands over, so that short patterns keep no tracker for each key.
pub(super) const LONGEST_WITHOUT_HANDOVER: usize = 96;

#[derive(Clone, Debug)]
pub(super) struct Filtered {
    pub edges: Edges,
    all_edges: AllEdges,
    program: LaneProgram,
    costs: Costs,
    /// The paper's algorithm and its cost a window, where it can be the cheaper.
    pub handover: Option<(Route, f32)>,
}

impl Filtered {
    pub fn new(pattern: &Pattern, k: usize, cpu: Cpu) -> Self {
        let program = LaneProgram::new(pattern, k);
        let costs = Costs::new(pattern.len(), k, &program, cpu.instruction_set());
        let route = (pattern.len() > LONGEST_WITHOUT_HANDOVER).then(|| Route::new(pattern, k)).flatten();
        let handover = route
            .map(|route| (Costs::handed_over(route.samples_verified()), route))
            .and_then(|(cost, route)| (cost < costs.single).then_some((route, cost)));
        let (edges, all_edges) = (Edges::new(pattern, k), AllEdges::new(pattern));
        Self { edges, all_edges, program, costs, handover }
    }
}

/// What is searched for in one tree, and with which instructions.
#[derive(Clone, Debug)]
pub(super) struct Quarry {
    pub pattern: Pattern,
    /// No larger than the pattern's greatest distance.
    pub k: usize,
    pub cpu: Cpu,
}

/// One search at work on one block.
pub(super) struct Search<'a> {
    pub quarry: &'a Quarry,
    pub levels: &'a [Level],
    pub origin: u64,
    pub tracker: &'a mut Option<Box<Tracker>>,
    pub scratch: &'a mut Scratch,
}

impl Search<'_> {
    #[inline(never)]
    pub fn every_window(mut self, route: Option<&Route>, starts: Range<usize>) {
        let Quarry { pattern, k, .. } = self.quarry;
        if let Some(route) = route {
            return self.by_paper(route, starts);
        }
        for start in starts {
            self.scratch.stats.verified_singly += 1;
            let distance = self.scratch.plain.distance(pattern, &self.levels[start..][..pattern.len()], *k);
            self.scratch.hits.extend(distance.map(|distance| Hit { start, distance }));
        }
    }

    fn by_paper(&mut self, route: &Route, starts: impl Iterator<Item = usize>) {
        let Scratch { hits, stats, scalar, paper, .. } = self.scratch;
        let tracker = self.tracker.get_or_insert_default();
        for start in starts {
            stats.handed_over += 1;
            let window = (self.origin + start as u64, &self.levels[start..][..self.quarry.pattern.len()]);
            hits.extend(
                route.distance(tracker, window, paper, scalar, stats).map(|distance| Hit { start, distance }),
            );
        }
    }

    #[inline(never)]
    pub fn in_vectors(mut self, filtered: &Filtered, steps: &[u64], starts: Range<usize>) {
        let (first_word, mut survivors) = (starts.start / LANES, std::mem::take(&mut self.scratch.survivors));
        let words = starts.end.div_ceil(LANES) - first_word;
        survivors.clear();
        survivors.resize(words, !0);
        survivors[0] &= !0 << (starts.start % LANES);
        survivors[words - 1] &= !0 >> (starts.end.wrapping_neg() % LANES);
        self.filter_and_verify(filtered, (steps, first_word, false), &mut survivors);
        self.scratch.survivors = survivors;
    }

    /// Searches the windows whose bits are set. The first word of them is that word of the steps.
    #[inline]
    pub fn filter_and_verify(
        &mut self,
        filtered: &Filtered,
        (steps, first_word, is_sparse): (&[u64], usize, bool),
        survivors: &mut Vec<u64>,
    ) {
        let (&Quarry { ref pattern, k, cpu }, base) = (self.quarry, first_word * LANES);
        let (steps, padded) = (&steps[first_word.min(steps.len())..], &mut self.scratch.padded_steps);
        let ran = cpu.run(StepFilter { pattern, k, steps, is_sparse, padded, survivors });
        self.scratch.stats.instruction_set = Some(ran);
        if survivors.iter().fold(0, |any, word| any | word) != 0 {
            if !filtered.edges.is_empty() {
                let (edges, levels) = (&filtered.edges, &self.levels[base..]);
                cpu.run(EdgeFilter { edges, tree: pattern.tree(), k, levels, survivors });
            }
            // Without byte instructions it costs more than it saves.
            let is_useful =
                k > 0 && rough::LENGTHS.contains(&pattern.len()) && ran != InstructionSet::Portable;
            if is_useful && !self.scratch.rest.goes_on(&filtered.program) {
                let Scratch { rough: table, rest, lone, stats, .. } = self.scratch;
                let (program, levels) = (&filtered.program, &self.levels[base..]);
                let (ruled_out, has_paid) =
                    cpu.run(RoughFilter { table, program, levels, survivors, are_apart: is_sparse, lone });
                // A strip of many keys says little about the next.
                if !has_paid && !is_sparse {
                    *rest = Rest::begin(program);
                }
                stats.verified_in_lanes += u64::from(ruled_out);
                stats.verified_roughly += u64::from(ruled_out);
            }
            self.survivors(filtered, base, survivors);
        }
    }

    /// Verifies the windows whose bits are set. Bit 0 is the window at `base`.
    #[inline(never)]
    pub fn survivors(&mut self, filtered: &Filtered, base: usize, survivors: &mut [u64]) {
        let costs = &filtered.costs;
        if let Some((route, cost)) = &filtered.handover
            && self.should_hand_over(costs, *cost, base, survivors)
        {
            return self.by_paper(route, starts_of(base, survivors));
        }
        let (first_hit, mut lone, mut word) =
            (self.scratch.hits.len(), std::mem::take(&mut self.scratch.lone), 0);
        let lone_cost = costs.lone(survivors.iter().map(|bits| bits.count_ones()).sum());
        while let Some(skipped) = survivors[word..].iter().position(|&bits| bits != 0) {
            word += skipped;
            let group = &survivors[word..survivors.len().min(word + costs.words_a_group)];
            let count: u32 = group.iter().map(|bits| bits.count_ones()).sum();
            // A short group still pays for ranking a whole window.
            if (count / costs.words_a_group.div_ceil(2).max(group.len()) as u32) as f32 * lone_cost
                > costs.word
            {
                self.in_lanes(filtered, base + word * LANES, group);
                self.scratch.stats.verified_in_lanes += u64::from(count);
            } else {
                starts_of(base + word * LANES, group).for_each(|start| lone.push(start));
            }
            word += group.len();
        }
        let is_mixed = self.scratch.hits.len() > first_hit && !lone.is_empty();
        for starts in lone.chunks(LANES) {
            if costs.lone(starts.len() as u32) < costs.single {
                let Scratch { hits, lanes, stats, .. } = self.scratch;
                lanes.verify_apart(
                    self.quarry.cpu,
                    &filtered.program,
                    (self.levels, starts),
                    |start, distance| {
                        hits.push(Hit { start, distance });
                    },
                );
                stats.verified_in_lanes += starts.len() as u64;
            } else {
                self.singly(filtered, starts.iter().copied());
                self.scratch.stats.verified_singly += starts.len() as u64;
            }
        }
        if is_mixed {
            self.scratch.hits[first_hit..].sort_unstable_by_key(|hit| hit.start);
        }
        lone.clear();
        self.scratch.lone = lone;
    }

    /// Bringing the tracker up to date is an investment, so it is made once verifying directly has
    /// cost as much. From then on each window adds only its own new samples.
    fn should_hand_over(
        &mut self,
        costs: &Costs,
        cost_a_window: f32,
        base: usize,
        survivors: &[u64],
    ) -> bool {
        let Some(span) = span_of(survivors) else { return false };
        let counts = survivors.iter().map(|bits| bits.count_ones());
        let saving: f32 = counts.map(|count| costs.direct(count) - count as f32 * cost_a_window).sum();
        let first = self.origin + base as u64;
        let end = first + (span.end - 1 + self.quarry.pattern.len()) as u64;
        let tracker = self.tracker.get_or_insert_default();
        let investment = tracker.backlog(first + span.start as u64, end) as f32 * SCANNED_SAMPLE;
        tracker.debt = (tracker.debt + saving).max(0.0);
        let hand_over = tracker.debt > investment;
        if hand_over {
            tracing::trace!(window = first, "the paper's algorithm is cheaper for these survivors");
            tracker.debt = 0.0;
        }
        hand_over
    }

    fn singly(&mut self, filtered: &Filtered, starts: impl Iterator<Item = usize>) {
        let Quarry { pattern, k, .. } = self.quarry;
        for start in starts {
            let window = &self.levels[start..][..pattern.len()];
            let distance = match (filtered.all_edges.hold_in(window, pattern.tree()), k) {
                (true, _) => Some(0),
                (false, 0) => None,
                _ => self.scratch.scalar.distance(pattern.nodes(), window, pattern.tree().flip(), *k),
            };
            self.scratch.hits.extend(distance.map(|distance| Hit { start, distance }));
        }
    }

    fn in_lanes(&mut self, filtered: &Filtered, base: usize, survivors: &[u64]) {
        let is_exact = |(word, &survivors): (usize, &u64)| {
            let (edges, levels) = (&filtered.all_edges, &self.levels[base + word * LANES..]);
            survivors == 0
                || self.quarry.cpu.run(AllExact {
                    edges,
                    tree: self.quarry.pattern.tree(),
                    levels,
                    survivors,
                })
        };
        if survivors.iter().enumerate().all(is_exact) {
            return self
                .scratch
                .hits
                .extend(starts_of(base, survivors).map(|start| Hit { start, distance: 0 }));
        }
        let Some(span) = span_of(survivors) else { return };
        let end = base + span.end - 1 + self.quarry.pattern.len();
        // Samples before the first survivor need no rank, and one word shifts without a carry.
        let skipped = if survivors.len() == 1 { span.start } else { 0 };
        let shifted = [survivors[0] >> skipped];
        let survivors = if skipped > 0 { &shifted } else { survivors };
        let Scratch { hits, lanes, .. } = self.scratch;
        let group = Group { levels: &self.levels[base + skipped..end], survivors };
        lanes.verify(self.quarry.cpu, &filtered.program, group, |offset, distance| {
            hits.push(Hit { start: base + skipped + offset, distance });
        });
    }
}

fn starts_of(base: usize, survivors: &[u64]) -> impl Iterator<Item = usize> {
    let words = survivors.iter().enumerate();
    words.flat_map(move |(word, &bits)| set_bits(bits).map(move |bit| base + word * LANES + bit))
}

/// From the first set bit to just past the last.
fn span_of(survivors: &[u64]) -> Option<Range<usize>> {
    let first = survivors.iter().position(|&bits| bits != 0)?;
    let last = survivors.iter().rposition(|&bits| bits != 0)?;
    let start = first * LANES + survivors[first].trailing_zeros() as usize;
    Some(start..(last + 1) * LANES - survivors[last].leading_zeros() as usize)
}

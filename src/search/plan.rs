//! Chooses how to search for one pattern, and runs that choice on a block.

use std::fmt;
use std::ops::Range;

use super::block::Block;
use super::cost::{Costs, SCANNED_SAMPLE};
use super::edge_filter::{EdgeFilter, Edges};
use super::exact_check::{AllEdges, AllExact};
use super::paper::{self, PaperCase, Route, Tracker};
use super::recent_steps::StepTest;
use super::rough_filter::RoughFilter;
use super::stats::Stats;
use super::step_filter::{self, StepFilter};
use crate::distance::lanes::{Group, LANES, LaneProgram, LaneTable, set_bits};
use crate::distance::plain::PlainTable;
use crate::distance::rough::{self, RoughTable};
use crate::distance::scalar::ScalarTable;
use crate::distance::simd::{Cpu, InstructionSet};
use crate::shape::pattern::Pattern;
use crate::shape::sample::Level;

/// Fewer windows than this are filtered one by one.
const FEW_WINDOWS: usize = 12;

/// So are those of which only one in so many is wanted.
const SPARSE: usize = 12;

/// Up to this length `auto` never hands over, so that short patterns keep no tracker for each key.
const LONGEST_WITHOUT_HANDOVER: usize = 96;

/// The algorithm that searches. Every engine gives the same matches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Engine {
    /// Vector filters first, then the cheapest way to verify what survives.
    #[default]
    Auto,
    /// The plain O(mk) table on every window.
    Baseline,
    /// The paper's algorithm, without the vector filters.
    Paper,
}

/// A window within k, by the index of its first sample in the block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Hit {
    pub start: usize,
    pub distance: usize,
}

/// Memory that any number of plans and feeds share, one search at a time.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scratch {
    /// Each search adds to these.
    pub hits: Vec<Hit>,
    pub stats: Stats,
    pub scalar: ScalarTable,
    plain: PlainTable,
    lanes: LaneTable,
    rough: RoughTable,
    paper: paper::Workspace,
    padded_steps: Vec<u64>,
    survivors: Vec<u64>,
    lone: Vec<usize>,
}

#[derive(Clone, Debug)]
struct Filtered {
    edges: Edges,
    all_edges: AllEdges,
    program: LaneProgram,
    costs: Costs,
    /// The paper's algorithm and its cost a window, where it can be the cheaper.
    handover: Option<(Route, f32)>,
}

#[derive(Clone, Debug)]
enum Method {
    Plain,
    Paper(Route),
    Filtered(Filtered),
}

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pattern: Pattern,
    /// No larger than the pattern's greatest distance.
    k: usize,
    cpu: Cpu,
    engine: Engine,
    method: Method,
    /// For a pattern of both trees, the search of its peaks. The fields above are for its troughs.
    second: Option<Box<Plan>>,
}

impl Plan {
    pub fn new(pattern: &Pattern, max_distance: usize, engine: Engine, cpu: Cpu) -> Self {
        let second =
            pattern.sides().get(1).map(|peaks| Box::new(Self::new(peaks, max_distance, engine, cpu)));
        let pattern = &pattern.sides()[0];
        let k = max_distance.min(pattern.greatest_distance());
        let method = match engine {
            Engine::Baseline => Method::Plain,
            Engine::Paper => Route::new(pattern, k).map_or(Method::Plain, Method::Paper),
            Engine::Auto => {
                let program = LaneProgram::new(pattern, k);
                let costs = Costs::new(pattern.len(), k, &program, cpu.instruction_set());
                let route =
                    (pattern.len() > LONGEST_WITHOUT_HANDOVER).then(|| Route::new(pattern, k)).flatten();
                let handover = route
                    .map(|route| (Costs::handed_over(route.samples_verified()), route))
                    .and_then(|(cost, route)| (cost < costs.single).then_some((route, cost)));
                let (edges, all_edges) = (Edges::new(pattern, k), AllEdges::new(pattern));
                Method::Filtered(Filtered { edges, all_edges, program, costs, handover })
            }
        };
        let plan = Self { pattern: pattern.clone(), k, cpu, engine, method, second };
        tracing::debug!(m = pattern.len(), k, ?engine, "planned a search: {plan}");
        plan
    }

    #[inline]
    pub fn pattern(&self) -> &Pattern {
        &self.pattern
    }

    #[inline]
    pub fn cpu(&self) -> Cpu {
        self.cpu
    }

    /// The case of the paper's algorithm that this plan may run.
    pub fn paper_case(&self) -> Option<PaperCase> {
        match &self.method {
            Method::Paper(route) | Method::Filtered(Filtered { handover: Some((route, _)), .. }) => {
                Some(route.case())
            }
            _ => None,
        }
    }

    /// Whether `search` may keep something in its tracker.
    #[inline]
    pub fn keeps_tracker(&self) -> bool {
        matches!(self.method, Method::Paper(_) | Method::Filtered(Filtered { handover: Some(_), .. }))
            || self.second.as_ref().is_some_and(|second| second.pattern.len() > LONGEST_WITHOUT_HANDOVER)
    }

    /// Adds to `scratch.hits`, in order, the windows within k that end at or after index `from`.
    /// `tracker` belongs to this plan and this block's feed.
    #[inline]
    pub fn search(
        &self,
        block: &mut Block,
        from: usize,
        tracker: &mut Option<Box<Tracker>>,
        scratch: &mut Scratch,
    ) {
        let first_hit = scratch.hits.len();
        self.search_one_tree(block, from, tracker, scratch);
        if scratch.hits.len() > first_hit
            && let Some(second) = &self.second
        {
            second.confirm(block, first_hit, tracker, scratch);
        }
    }

    pub fn can_search_among(&self) -> bool {
        matches!(self.method, Method::Filtered(_)) && self.pattern.len() <= LONGEST_WITHOUT_HANDOVER
    }

    pub fn step_test(&self) -> StepTest {
        StepTest::new(&self.pattern, self.k)
    }

    /// Adds to `scratch.hits`, in order, those of the windows whose bits are set that are within k.
    pub fn search_among(&self, block: &mut Block, starts: &[u64], scratch: &mut Scratch) {
        let Method::Filtered(filtered) = &self.method else { unreachable!("see `can_search_among`") };
        let windows: usize = starts.iter().map(|bits| bits.count_ones() as usize).sum();
        if windows == 0 {
            return;
        }
        scratch.stats.note_searched_together(windows);
        let (first_hit, (levels, steps)) =
            (scratch.hits.len(), block.with_steps(self.cpu, self.pattern.tree()));
        let mut survivors = std::mem::take(&mut scratch.survivors);
        survivors.clear();
        survivors.extend_from_slice(starts);
        let is_sparse = windows * SPARSE < levels.len();
        Search { plan: self, levels, origin: 0, tracker: &mut None, scratch }.filter_and_verify(
            filtered,
            (steps, 0, is_sparse),
            &mut survivors,
        );
        if let Some(second) = &self.second {
            survivors.fill(0);
            scratch.hits[first_hit..]
                .iter()
                .for_each(|hit| survivors[hit.start / LANES] |= 1 << (hit.start % LANES));
            let first_own = scratch.hits.len();
            second.search_among(block, &survivors, scratch);
            keep_common(&mut scratch.hits, first_hit, first_own);
        }
        scratch.survivors = survivors;
    }

    /// Keeps those of the hits from `first_hit` on that this plan finds too.
    #[inline(never)]
    fn confirm(
        &self,
        block: &mut Block,
        first_hit: usize,
        tracker: &mut Option<Box<Tracker>>,
        scratch: &mut Scratch,
    ) {
        let from = scratch.hits[first_hit].start + self.pattern.len() - 1;
        let (first_own, mut none) = (scratch.hits.len(), None);
        let tracker =
            if self.keeps_tracker() { &mut tracker.get_or_insert_default().second } else { &mut none };
        self.search_one_tree(block, from, tracker, scratch);
        keep_common(&mut scratch.hits, first_hit, first_own);
    }

    #[inline(always)]
    fn search_one_tree(
        &self,
        block: &mut Block,
        from: usize,
        tracker: &mut Option<Box<Tracker>>,
        scratch: &mut Scratch,
    ) {
        let length = self.pattern.len();
        let starts = (from + 1).saturating_sub(length)..(block.len() + 1).saturating_sub(length);
        if starts.is_empty() {
            return;
        }
        scratch.stats.windows += starts.len() as u64;
        let origin = block.origin();
        let Method::Filtered(filtered) = &self.method else {
            return Search { plan: self, levels: block.levels(), origin, tracker, scratch }
                .every_window(starts);
        };
        let (levels, steps) = block.with_steps(self.cpu, self.pattern.tree());
        if starts.len() >= FEW_WINDOWS {
            return Search { plan: self, levels, origin, tracker, scratch }
                .in_vectors(filtered, steps, starts);
        }
        for start in starts {
            if step_filter::admits(&self.pattern, steps, start, self.k) {
                Search { plan: self, levels, origin, tracker, scratch }.survivors(filtered, start, &mut [1]);
            }
        }
    }
}

/// Of the hits from `first` on, keeps those that come again from `second` on, at the larger distance.
fn keep_common(hits: &mut Vec<Hit>, first: usize, second: usize) {
    let (earlier, later) = hits.split_at_mut(second);
    let mut kept = first;
    for index in first..second {
        let Hit { start, distance } = earlier[index];
        if let Ok(place) = later.binary_search_by_key(&start, |hit| hit.start) {
            earlier[kept] = Hit { start, distance: distance.max(later[place].distance) };
            kept += 1;
        }
    }
    hits.truncate(kept);
}

/// One plan at work on one block.
struct Search<'a> {
    plan: &'a Plan,
    levels: &'a [Level],
    origin: u64,
    tracker: &'a mut Option<Box<Tracker>>,
    scratch: &'a mut Scratch,
}

impl Search<'_> {
    #[inline(never)]
    fn every_window(mut self, starts: Range<usize>) {
        let Plan { pattern, k, method, .. } = self.plan;
        if let Method::Paper(route) = method {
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
            let window = (self.origin + start as u64, &self.levels[start..][..self.plan.pattern.len()]);
            hits.extend(
                route.distance(tracker, window, paper, scalar, stats).map(|distance| Hit { start, distance }),
            );
        }
    }

    #[inline(never)]
    fn in_vectors(mut self, filtered: &Filtered, steps: &[u64], starts: Range<usize>) {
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
    fn filter_and_verify(
        &mut self,
        filtered: &Filtered,
        (steps, first_word, is_sparse): (&[u64], usize, bool),
        survivors: &mut Vec<u64>,
    ) {
        let (&Plan { ref pattern, k, cpu, .. }, base) = (self.plan, first_word * LANES);
        let (steps, padded) = (&steps[first_word.min(steps.len())..], &mut self.scratch.padded_steps);
        let ran = cpu.run(StepFilter { pattern, k, steps, is_sparse, padded, survivors });
        self.scratch.stats.instruction_set = Some(ran);
        if survivors.iter().fold(0, |any, word| any | word) != 0 {
            if !filtered.edges.is_empty() {
                let (edges, levels) = (&filtered.edges, &self.levels[base..]);
                cpu.run(EdgeFilter { edges, tree: pattern.tree(), k, levels, survivors });
            }
            // Without byte instructions it costs more than it saves.
            if k > 0 && rough::LENGTHS.contains(&pattern.len()) && ran != InstructionSet::Portable {
                let Scratch { rough: table, lone, stats, .. } = self.scratch;
                let (program, levels) = (&filtered.program, &self.levels[base..]);
                let ruled_out =
                    cpu.run(RoughFilter { table, program, levels, survivors, are_apart: is_sparse, lone });
                stats.verified_in_lanes += u64::from(ruled_out);
                stats.verified_roughly += u64::from(ruled_out);
            }
            self.survivors(filtered, base, survivors);
        }
    }

    /// Verifies the windows whose bits are set. Bit 0 is the window at `base`.
    #[inline(never)]
    fn survivors(&mut self, filtered: &Filtered, base: usize, survivors: &mut [u64]) {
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
                    self.plan.cpu,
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
        let end = first + (span.end - 1 + self.plan.pattern.len()) as u64;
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
        let Plan { pattern, k, .. } = self.plan;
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
                || self.plan.cpu.run(AllExact { edges, tree: self.plan.pattern.tree(), levels, survivors })
        };
        if survivors.iter().enumerate().all(is_exact) {
            return self
                .scratch
                .hits
                .extend(starts_of(base, survivors).map(|start| Hit { start, distance: 0 }));
        }
        let Some(span) = span_of(survivors) else { return };
        let end = base + span.end - 1 + self.plan.pattern.len();
        // Samples before the first survivor need no rank, and one word shifts without a carry.
        let skipped = if survivors.len() == 1 { span.start } else { 0 };
        let shifted = [survivors[0] >> skipped];
        let survivors = if skipped > 0 { &shifted } else { survivors };
        let Scratch { hits, lanes, .. } = self.scratch;
        let group = Group { levels: &self.levels[base + skipped..end], survivors };
        lanes.verify(self.plan.cpu, &filtered.program, group, |offset, distance| {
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

impl fmt::Display for Plan {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.describe_one_tree(formatter)?;
        self.second.iter().try_for_each(|second| write!(formatter, ". Then, in the tree of peaks, {second}"))
    }
}

impl Plan {
    fn describe_one_tree(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.method {
            Method::Plain if self.engine == Engine::Baseline => {
                formatter.write_str("the plain table on every window, as asked")
            }
            Method::Plain => formatter.write_str(
                "the plain table on every window, because the pattern has no long periodic run \
                 and is too short for k + 1 pieces",
            ),
            Method::Paper(route) => write!(formatter, "the paper's algorithm: {route}"),
            Method::Filtered(Filtered { edges, handover, .. }) => {
                let filters = if edges.is_empty() { "step filter" } else { "step and edge filters" };
                write!(formatter, "the {filters} ({}), ", self.cpu.instruction_set())?;
                formatter
                    .write_str("then the table: in lanes where survivors are dense, singly elsewhere. ")?;
                match handover {
                    Some((route, _)) => {
                        write!(formatter, "Where too much survives, the paper's algorithm: {route}")
                    }
                    None => formatter
                        .write_str("The pattern is too short against k for the paper's algorithm to pay"),
                }
            }
        }
    }
}

//! Chooses how to search for one pattern, and runs that choice on a block.

use std::fmt;

use super::block::Block;
use super::paper::{PaperCase, Route, Tracker};
use super::recent_steps::StepTest;
use super::scratch::{Hit, Scratch};
use super::sieve::{Filtered, LONGEST_WITHOUT_HANDOVER, Quarry, Search};
use super::step_filter;
use crate::distance::lanes::LANES;
use crate::distance::simd::Cpu;
use crate::shape::pattern::Pattern;

/// Fewer windows than this are filtered one by one.
const FEW_WINDOWS: usize = 12;

/// So are those of which only one in so many is wanted.
const SPARSE: usize = 12;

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

#[derive(Clone, Debug)]
enum Method {
    Plain,
    Paper(Route),
    Filtered(Filtered),
}

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    quarry: Quarry,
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
            Engine::Auto => Method::Filtered(Filtered::new(pattern, k, cpu)),
        };
        let plan = Self { quarry: Quarry { pattern: pattern.clone(), k, cpu }, engine, method, second };
        tracing::debug!(m = pattern.len(), k, ?engine, "planned a search: {plan}");
        plan
    }

    #[inline]
    pub fn pattern(&self) -> &Pattern {
        &self.quarry.pattern
    }

    #[inline]
    pub fn cpu(&self) -> Cpu {
        self.quarry.cpu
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
            || self
                .second
                .as_ref()
                .is_some_and(|second| second.quarry.pattern.len() > LONGEST_WITHOUT_HANDOVER)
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
        matches!(self.method, Method::Filtered(_)) && self.quarry.pattern.len() <= LONGEST_WITHOUT_HANDOVER
    }

    pub fn step_test(&self) -> StepTest {
        StepTest::new(&self.quarry.pattern, self.quarry.k)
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
            (scratch.hits.len(), block.with_steps(self.quarry.cpu, self.quarry.pattern.tree()));
        let mut survivors = std::mem::take(&mut scratch.survivors);
        survivors.clear();
        survivors.extend_from_slice(starts);
        let is_sparse = windows * SPARSE < levels.len();
        Search { quarry: &self.quarry, levels, origin: 0, tracker: &mut None, scratch }.filter_and_verify(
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
        let from = scratch.hits[first_hit].start + self.quarry.pattern.len() - 1;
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
        let length = self.quarry.pattern.len();
        let starts = (from + 1).saturating_sub(length)..(block.len() + 1).saturating_sub(length);
        if starts.is_empty() {
            return;
        }
        scratch.stats.windows += starts.len() as u64;
        let origin = block.origin();
        let Method::Filtered(filtered) = &self.method else {
            let route = if let Method::Paper(route) = &self.method { Some(route) } else { None };
            return Search { quarry: &self.quarry, levels: block.levels(), origin, tracker, scratch }
                .every_window(route, starts);
        };
        let (levels, steps) = block.with_steps(self.quarry.cpu, self.quarry.pattern.tree());
        if starts.len() >= FEW_WINDOWS {
            return Search { quarry: &self.quarry, levels, origin, tracker, scratch }
                .in_vectors(filtered, steps, starts);
        }
        for start in starts {
            if step_filter::admits(&self.quarry.pattern, steps, start, self.quarry.k) {
                Search { quarry: &self.quarry, levels, origin, tracker, scratch }.survivors(
                    filtered,
                    start,
                    &mut [1],
                );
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
                write!(formatter, "the {filters} ({}), ", self.quarry.cpu.instruction_set())?;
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

//! The facade: a pattern, a k and an engine, ready for slices and feeds.

use std::fmt;
use std::num::NonZeroUsize;
use std::sync::Arc;

use super::buffer::Emit;
use super::matcher::{Match, Matcher};
use crate::distance::simd::{Cpu, InstructionSet};
use crate::error::Error;
use crate::search::paper::PaperCase;
use crate::search::plan::{Engine, Plan};
use crate::shape::pattern::Pattern;
use crate::shape::sample::Sample;

/// Below this many samples, starting a thread costs more than it saves.
const FEWEST_SAMPLES_A_THREAD: usize = 1 << 16;

/// A planned search. Clones share the plan, and `Display` describes it.
///
/// ```
/// use shapestream::{Pattern, Searcher};
///
/// let searcher = Searcher::new(&Pattern::new(&[1, 2, 3, 4])?, 1);
/// let feed = [5, 6, 0, 8, 7, 1];
/// assert_eq!(searcher.distances(&feed), [1, 2, 2]);
/// assert_eq!(searcher.find(&feed)[0].end(), 4);
/// # Ok::<(), shapestream::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Searcher {
    plan: Arc<Plan>,
    max_distance: usize,
    emit: Emit,
    threads: NonZeroUsize,
}

/// Chooses how a [`Searcher`] works. No choice but the distance changes the matches.
#[derive(Clone, Debug)]
#[must_use]
pub struct SearcherBuilder {
    pattern: Pattern,
    max_distance: usize,
    engine: Engine,
    instruction_set: Option<InstructionSet>,
    emit: Emit,
    threads: NonZeroUsize,
}

impl SearcherBuilder {
    /// Allows this many outliers. The default is 0.
    pub fn max_distance(self, max_distance: usize) -> Self {
        Self { max_distance, ..self }
    }

    /// Forces an algorithm.
    pub fn engine(self, engine: Engine) -> Self {
        Self { engine, ..self }
    }

    /// Forces vector instructions. The default is the fastest that the processor has.
    pub fn instruction_set(self, instruction_set: InstructionSet) -> Self {
        Self { instruction_set: Some(instruction_set), ..self }
    }

    /// Sets when the searcher's [matchers](Searcher::matcher) report.
    pub fn emit(self, emit: Emit) -> Self {
        Self { emit, ..self }
    }

    /// Lets [`Searcher::find`] and [`Searcher::distances`] use this many threads. The default is 1.
    pub fn threads(self, threads: NonZeroUsize) -> Self {
        Self { threads, ..self }
    }

    /// Plans the search.
    ///
    /// # Errors
    /// If the processor lacks a forced instruction set.
    pub fn build(self) -> Result<Searcher, Error> {
        Ok(self.build_for(Cpu::choose(self.instruction_set)?))
    }

    fn build_for(&self, cpu: Cpu) -> Searcher {
        let plan = Arc::new(Plan::new(&self.pattern, self.max_distance, self.engine, cpu));
        Searcher { plan, max_distance: self.max_distance, emit: self.emit, threads: self.threads }
    }
}

impl Searcher {
    /// Plans a search that allows `max_distance` outliers.
    pub fn new(pattern: &Pattern, max_distance: usize) -> Self {
        Self::builder(pattern).max_distance(max_distance).build_for(Cpu::fastest())
    }

    /// Starts choosing how to search for `pattern`.
    pub fn builder(pattern: &Pattern) -> SearcherBuilder {
        SearcherBuilder {
            pattern: pattern.clone(),
            max_distance: 0,
            engine: Engine::default(),
            instruction_set: None,
            emit: Emit::default(),
            threads: NonZeroUsize::MIN,
        }
    }

    /// A matcher for a new feed.
    pub fn matcher<T: Sample>(&self) -> Matcher<T> {
        Matcher::from_plan(Arc::clone(&self.plan), self.emit)
    }

    /// Every match in `samples`, in order. A NaN is skipped: the window closes over it.
    pub fn find<T: Sample>(&self, samples: &[T]) -> Vec<Match> {
        let threads = self.threads.get().min(samples.len() / FEWEST_SAMPLES_A_THREAD).max(1);
        let share = samples.len().div_ceil(threads);
        let find_share = |index: usize| {
            self.find_ending_from(&samples[..samples.len().min((index + 1) * share)], index * share)
        };
        std::thread::scope(|scope| {
            let spawn =
                |index: usize| std::thread::Builder::new().spawn_scoped(scope, move || find_share(index));
            let others: Vec<_> = (1..threads).map(|index| (index, spawn(index))).collect();
            let mut found = find_share(0);
            for (index, thread) in others {
                found.extend(match thread {
                    Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
                    Err(_) => find_share(index),
                });
            }
            found
        })
    }

    /// The paper's output: the distance of every window, capped at `max_distance + 1`. NaNs are
    /// left out first, so entry i is the window that starts at the i-th sample that is a number.
    pub fn distances<T: Sample>(&self, samples: &[T]) -> Vec<usize> {
        let present: Vec<T> = samples.iter().copied().filter(|sample| !sample.is_missing()).collect();
        let windows = (present.len() + 1).saturating_sub(self.plan.pattern().len());
        let mut distances = vec![self.max_distance.saturating_add(1); windows];
        for found in self.find(&present) {
            distances[found.start as usize] = found.distance;
        }
        distances
    }

    /// The case of the paper's algorithm that this searcher may run, if any.
    pub fn paper_case(&self) -> Option<PaperCase> {
        self.plan.paper_case()
    }

    /// The matches whose last sample is at `from` or later.
    fn find_ending_from<T: Sample>(&self, samples: &[T], from: usize) -> Vec<Match> {
        let present_before = (0..from).rev().filter(|&index| !samples[index].is_missing());
        let start = present_before.take(self.plan.pattern().len() - 1).last().unwrap_or(from);
        let mut matcher = Matcher::from_plan(Arc::clone(&self.plan), Emit::Eager);
        let _ = matcher.extend(&samples[start..]);
        let mut found = matcher.into_found();
        if start > 0 {
            for found in &mut found {
                found.start += start as u64;
                found.end += start as u64;
            }
        }
        found
    }
}

impl fmt::Display for Searcher {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.plan.fmt(formatter)
    }
}

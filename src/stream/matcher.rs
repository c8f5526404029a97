//! One pattern over one unbounded feed.

use std::marker::PhantomData;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::buffer::{BlockSize, Buffer, Emit};
use crate::distance::simd::Cpu;
use crate::search::paper::Tracker;
use crate::search::plan::{Engine, Plan};
use crate::search::scratch::Scratch;
use crate::search::stats::Stats;
use crate::shape::pattern::Pattern;
use crate::shape::sample::Sample;

/// A window within the allowed distance of the pattern.
///
/// Positions count the feed's samples from 0, missing ones included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Match {
    pub(super) start: u64,
    pub(super) end: u64,
    pub(super) distance: usize,
}

impl Match {
    /// The position of the window's first sample.
    pub fn start(&self) -> u64 {
        self.start
    }

    /// One past the position of its last sample.
    pub fn end(&self) -> u64 {
        self.end
    }

    /// The fewest of its samples that must be replaced to give it the pattern's tree.
    pub fn distance(&self) -> usize {
        self.distance
    }
}

/// Watches one feed for one pattern, in O(m) memory. A NaN is skipped: the window closes over it.
///
/// ```
/// use shapestream::{Matcher, Pattern};
///
/// let mut matcher = Matcher::new(&Pattern::new(&[3, 1, 2])?, 0);
/// assert!(matcher.extend(&[20.0, 21.5, 19.0]).is_empty());
/// let found = matcher.push(19.5);
/// assert_eq!((found[0].start(), found[0].end()), (1, 4));
/// # Ok::<(), shapestream::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Matcher<T> {
    plan: Arc<Plan>,
    emit: Emit,
    size: BlockSize,
    buffer: Buffer,
    tracker: Option<Box<Tracker>>,
    scratch: Scratch,
    found: Vec<Match>,
    samples: PhantomData<fn(T)>,
}

impl<T: Sample> Matcher<T> {
    /// An eager matcher that allows `max_distance` outliers. [`Searcher`](crate::Searcher) has more choices.
    pub fn new(pattern: &Pattern, max_distance: usize) -> Self {
        let plan = Plan::new(pattern, max_distance, Engine::default(), Cpu::fastest());
        Self::from_plan(Arc::new(plan), Emit::default())
    }

    pub(super) fn from_plan(plan: Arc<Plan>, emit: Emit) -> Self {
        let length = plan.pattern().len();
        Self {
            plan,
            emit,
            size: BlockSize::for_passes(length, emit, usize::MAX),
            buffer: Buffer::default(),
            tracker: None,
            scratch: Scratch::default(),
            found: Vec::new(),
            samples: PhantomData,
        }
    }

    /// Takes one sample and returns the matches that are due.
    #[inline]
    #[must_use = "the next call forgets these matches"]
    pub fn push(&mut self, sample: T) -> &[Match] {
        self.found.clear();
        if sample.is_missing() {
            self.buffer.skip();
        } else {
            self.buffer.push(sample.level(), self.size);
            if self.buffer.is_due(self.emit, self.size) {
                self.search();
            }
        }
        &self.found
    }

    /// Takes any number of samples and returns the matches that are due, in order.
    #[must_use = "the next call forgets these matches"]
    pub fn extend(&mut self, mut samples: &[T]) -> &[Match] {
        self.found.clear();
        while !samples.is_empty() {
            samples = &samples[self.buffer.fill(self.plan.cpu(), samples, self.size)..];
            if self.buffer.is_due(self.emit, self.size) {
                self.search();
            }
        }
        &self.found
    }

    /// Searches the samples that [`Emit::Blocks`] has left waiting.
    #[must_use = "the next call forgets these matches"]
    pub fn flush(&mut self) -> &[Match] {
        self.found.clear();
        self.search();
        &self.found
    }

    /// Ends the feed and returns the matches that [`Emit::Blocks`] still holds. Later samples go
    /// on counting from here, but no window reaches back across the end.
    #[must_use = "the next call forgets these matches"]
    pub fn finish(&mut self) -> &[Match] {
        self.found.clear();
        self.search();
        self.buffer.keep_last(0);
        &self.found
    }

    /// What has become of the windows so far.
    pub fn stats(&self) -> Stats {
        self.scratch.stats
    }

    /// Hands over the last call's matches without copying them.
    pub(super) fn into_found(self) -> Vec<Match> {
        self.found
    }

    #[inline]
    fn search(&mut self) {
        let from = self.buffer.unsearched();
        self.plan.search(&mut self.buffer.block, from, &mut self.tracker, &mut self.scratch);
        self.buffer.mark_searched();
        if !self.scratch.hits.is_empty() {
            let length = self.size.window;
            self.found.extend(self.scratch.hits.drain(..).map(|hit| {
                let (start, end) = self.buffer.span(hit.start, length);
                Match { start, end, distance: hit.distance }
            }));
        }
    }
}

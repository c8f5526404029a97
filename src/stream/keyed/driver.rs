//! Takes one key's rows through its views and on to the search.

use std::ops::Range;
use std::sync::Arc;

use super::choice::Arrivals;
use super::key_state::KeyState;
use super::pass::{Pass, PassScratch};
use super::rulebook::Rulebook;
use super::strip::{KeyHit, Searched};
use super::triage::{MOST_STEPPED, Way, choose_way};
use crate::stream::batch::Batch;
use crate::stream::counts::KeyedCounts;
use crate::stream::key_table::Entry;
use crate::stream::view::points::{Points, Rows};
use crate::stream::view::stages::{Ending, Reducer, StageScratch, Stages};
use crate::stream::view::times::{Recalled, TimeRef, Times};

/// The samples of room beyond one block that all keys share. Few keys get long passes from it.
const SPARE_SAMPLES: usize = 1 << 17;

/// The rows that go through a view at once, which keeps its stages' output in the cache.
const ROWS_A_SLICE: usize = 4096;

/// Memory that all keys share while they are worked on.
#[derive(Clone, Debug, Default)]
pub(super) struct Driver {
    pub scratch: PassScratch,
    /// The number of keys that share the spare room.
    pub keys: usize,
    samples: Points,
    stages: StageScratch,
    reduced: Vec<Points>,
    recalled: Recalled,
}

impl Driver {
    /// What was left unsearched before these rows counts as due at `earliest_row`.
    #[inline]
    pub fn take_rows(
        &mut self,
        book: &Rulebook,
        entry: &mut Entry<KeyState>,
        (batch, rows, mut earliest_row): (&Batch, Rows<'_>, usize),
        counts: &mut KeyedCounts,
    ) {
        let (mut samples, mut cleaner) = (std::mem::take(&mut self.samples), entry.state.cleaner);
        let is_sliced = rows.count() > ROWS_A_SLICE && book.groups.iter().any(|group| group.view.lags());
        let (mut from, step) = (0, if is_sliced { ROWS_A_SLICE } else { rows.count() });
        while from < rows.count() {
            let slice = rows.slice(from, rows.count().min(from + step));
            samples.clean(&book.settings, (batch, slice), (&mut cleaner, counts), |samples, break_row| {
                let ending = break_row.map_or(Ending::Open, Ending::Break);
                self.run(book, &entry.name, &mut entry.state, (batch, samples, earliest_row), ending);
            });
            (from, earliest_row) = (from + step, slice.get(slice.count() - 1));
        }
        (self.samples, entry.state.cleaner) = (samples, cleaner);
    }

    /// Takes the rows if their steps rule out every window. Otherwise it says how to search them.
    #[inline(always)]
    pub fn try_by_steps(
        &mut self,
        book: &Rulebook,
        entry: &mut Entry<KeyState>,
        (batch, rows): (&Batch, &[usize]),
        keys: usize,
        counts: &mut KeyedCounts,
    ) -> Way {
        let way = choose_way(book, &mut entry.state, (batch, rows), keys);
        if let Way::RuledOut(windows) = way {
            self.scratch.finder.search.stats.note_searched_together(windows);
            let mut levels = [0; MOST_STEPPED];
            levels.iter_mut().zip(rows).for_each(|(level, &row)| *level = batch.levels()[row]);
            self.take_searched(
                book,
                entry,
                (batch, rows),
                Searched { levels: &levels[..rows.len()], hits: &[] },
                counts,
            );
        }
        way
    }

    /// Takes rows whose windows have been searched. Most keys then only need to remember them.
    #[inline(always)]
    pub fn take_searched(
        &mut self,
        book: &Rulebook,
        entry: &mut Entry<KeyState>,
        (batch, rows): (&Batch, &[usize]),
        Searched { levels, hits }: Searched<'_>,
        counts: &mut KeyedCounts,
    ) {
        let KeyState { cleaner, series, choosers, .. } = &mut entry.state;
        let (series, group, levels) = (&mut series[0], &book.groups[0], &levels[..rows.len()]);
        if !(hits.is_empty() && choosers.0.is_empty() && series.memos.is_empty()) {
            return self.take_eventful(book, entry, (batch, rows), hits, counts);
        }
        series.buffer.jump_to(cleaner.rows);
        series.buffer.take_searched(levels, group.window);
        cleaner.take_all(batch, (rows.len(), |index| rows[index]), levels.last().copied(), counts);
        if batch.has_time_texts() || !series.time_texts.is_empty() {
            let times_of = |index: usize| [TimeRef::of_row(rows[index]); 2];
            series.keep_times(group, (rows.len(), times_of), &Times::new(batch, &mut self.recalled));
        }
    }

    #[inline(never)]
    fn take_eventful(
        &mut self,
        book: &Rulebook,
        entry: &mut Entry<KeyState>,
        (batch, rows): (&Batch, &[usize]),
        hits: &[KeyHit],
        counts: &mut KeyedCounts,
    ) {
        self.scratch.finder.rely_on(Some(hits));
        self.take_rows(book, entry, (batch, Rows::Listed(rows), rows[0]), counts);
        self.scratch.finder.rely_on(None);
    }

    /// Tells a key of something that comes with no row of its own. Says whether it may have changed.
    pub fn signal(&mut self, book: &Rulebook, entry: &mut Entry<KeyState>, ending: Ending) -> bool {
        let KeyState { series, stages, cleaner, .. } = &mut entry.state;
        let has_work = match ending {
            Ending::Flush => series.iter().any(|series| series.buffer.searched < series.buffer.block.end()),
            Ending::Clock(time) => {
                let ends = stages.iter().zip(&book.families).filter_map(|(stages, family)| {
                    stages.0.as_ref()?.end_if_over(family.preparation.maker(book.settings.value_type)?, time)
                });
                // A sample that belongs in a closed bar is late.
                ends.max().inspect(|&end| cleaner.latest.reach(end)).is_some()
            }
            Ending::Open => false,
            Ending::Break(_) => true,
        };
        if has_work {
            let nothing = (&Batch::default(), &Points::default(), ending.break_row().unwrap_or(0));
            self.run(book, &entry.name, &mut entry.state, nothing, ending);
        }
        has_work
    }

    fn run(
        &mut self,
        book: &Rulebook,
        key: &Arc<str>,
        state: &mut KeyState,
        (batch, samples, earliest_row): (&Batch, &Points, usize),
        ending: Ending,
    ) {
        let KeyState { stages, series, choosers, ignoring, .. } = state;
        let spare = SPARE_SAMPLES >> self.keys.max(1).ilog2();
        let mut times = Times::new(batch, &mut self.recalled);
        for (index, family) in book.families.iter().enumerate() {
            let preparation = (family.preparation, book.settings.value_type);
            let prepared = match stages.get_mut(index) {
                Some(stages) => stages.prepare(preparation, (samples, ending), &mut times, &mut self.stages),
                None => samples,
            };
            for (nth, index) in family.reduced.clone().enumerate() {
                let group = &book.groups[index];
                let Some(reduction) = group.view.reduction else { continue };
                self.reduced.resize_with(self.reduced.len().max(nth + 1), Points::default);
                let reducer = series[index].reducer.get_or_insert_with(|| Box::new(Reducer::new(reduction)));
                let samples = (reduction, family.preparation.value_type(book.settings.value_type));
                reducer.reduce(samples, (prepared, ending), &mut times, &mut self.reduced[nth]);
            }
            let passes: [(&Range<usize>, &[Points]); 2] =
                [(&family.direct, std::slice::from_ref(prepared)), (&family.reduced, &self.reduced)];
            let despiker = stages.get(index).and_then(|stages| stages.1.as_deref());
            for (groups, points) in passes.into_iter().filter(|(groups, _)| groups.start < groups.end) {
                let (groups, times) = (groups.clone(), &times);
                let new = Arrivals { book, key, groups, points, times, despiker, earliest_row };
                Pass { new, ignoring, series, choosers, spare, scratch: &mut self.scratch }.run(ending);
            }
            stages.get_mut(index).into_iter().for_each(Stages::tidy);
        }
    }
}

//! Some groups at work on one key's new points: into the buffers, through the search, on to the choice.

use super::choice::{Arrivals, Choice, Due};
use super::find::{Finder, Task};
use super::key_state::Choosers;
use super::rulebook::is_ignored;
use super::series::Series;
use crate::stream::buffer::BlockSize;
use crate::stream::view::points::Points;
use crate::stream::view::stages::Ending;

/// Memory that all passes share, one at a time.
#[derive(Clone, Debug, Default)]
pub(super) struct PassScratch {
    pub finder: Finder,
    pub due: Vec<Due>,
    /// For each group of the pass, the ordinal of its first new point.
    first_new: Vec<u64>,
}

pub(super) struct Pass<'a> {
    pub new: Arrivals<'a>,
    pub ignoring: &'a [u64],
    /// For each of the rulebook's groups.
    pub series: &'a mut [Series],
    pub choosers: &'a mut Choosers,
    /// The room that a buffer may have beyond one block.
    pub spare: usize,
    pub scratch: &'a mut PassScratch,
}

impl Pass<'_> {
    /// Takes the points, and searches if it is time to.
    #[inline]
    pub fn run(mut self, ending: Ending) {
        let Arrivals { book, points, times, .. } = self.new;
        self.scratch.first_new.clear();
        let mut is_due = matches!(ending, Ending::Flush | Ending::Break(_));
        for (group, points) in self.new.groups.clone().zip(points) {
            self.scratch.first_new.push(self.series[group].buffer.block.end());
            is_due |= self.append(group, points);
        }
        if is_due {
            self.search();
        }
        if let Ending::Break(row) = ending {
            self.break_windows(row);
        }
        for (index, points) in self.new.groups.clone().zip(points) {
            let (series, group) = (&mut self.series[index], &book.groups[index]);
            series.keep_times(group, (points.len(), |index| points.times(index)), times);
            if group.view.reduction.is_some() {
                series.buffer.trim(BlockSize::for_passes(group.window, book.settings.emit, self.spare));
            }
        }
    }

    /// Says whether it is time to search.
    #[inline]
    fn append(&mut self, index: usize, points: &Points) -> bool {
        let book = self.new.book;
        let (group, emit) = (&book.groups[index], book.settings.emit);
        let size = BlockSize::for_passes(group.window, emit, self.spare);
        if group.view.reduction.is_some() {
            // The scales of a rule are settled together, so none may slide before all are searched.
            self.series[index].buffer.outgrow(book.cpu, (&points.levels, &points.jumps), size);
            return points.len() > 0;
        }
        for (nth, &(from, position)) in points.jumps.iter().enumerate() {
            self.series[index].buffer.jump_to(position);
            let to = points.jumps.get(nth + 1).map_or(points.len(), |&(next, _)| next);
            let mut levels = &points.levels[from..to];
            while !levels.is_empty() {
                if self.series[index].buffer.block.len() >= size.capacity {
                    self.search();
                }
                levels = &levels[self.series[index].buffer.fill(book.cpu, levels, size)..];
            }
        }
        group.view.lags() && points.len() > 0 || self.series[index].buffer.is_due(emit, size)
    }

    fn break_windows(&mut self, row: usize) {
        let Arrivals { book, ref groups, .. } = self.new;
        let is_ours = |&mut (rule, _): &mut (usize, _)| groups.contains(&book.scales[rule][0]);
        for mut chooser in self.choosers.0.extract_if(.., is_ours) {
            let rule = chooser.0;
            let released = Choosers::release_all(book, self.series, &mut chooser);
            self.scratch.due.extend(released.map(|found| Due { row, rule, found }));
        }
        for series in &mut self.series[groups.clone()] {
            series.memos.clear();
            series.buffer.keep_last(0);
        }
    }

    fn search(&mut self) {
        let (book, PassScratch { finder, due, first_new }) = (self.new.book, &mut *self.scratch);
        for index in self.new.groups.clone() {
            let (group, series) = (&book.groups[index], &mut self.series[index]);
            let from = series.buffer.unsearched();
            if from == series.buffer.block.len() {
                continue;
            }
            for &(rule, scale) in &group.rules {
                if !is_ignored(self.ignoring, rule) {
                    finder.find(Task { book, series, rule, scale, from });
                }
            }
            series.buffer.mark_searched();
            series.forget_memos(group);
        }
        if !finder.candidates.is_empty() || !self.choosers.0.is_empty() {
            let (series, table) = (&*self.series, &mut finder.search.scalar);
            let mut choice =
                Choice { new: &self.new, first_new, series, choosers: self.choosers, table, due };
            choice.choose_among(&mut finder.candidates);
            choice.tidy();
        }
    }
}

//! One key's new samples or bars, ready for its buffer.

use super::labels::Labels;
use crate::shape::sample::Level;
use crate::stream::bars::{BarMaker, ClosedBar, OpenBar};
use crate::stream::batch::Batch;
use crate::stream::counts::KeyedCounts;
use crate::stream::intake::Intake;
use crate::stream::settings::Settings;

/// Something that happens before a sample.
#[derive(Clone, Copy, Debug)]
pub(super) enum Mark {
    /// The sample has this position.
    At(u64),
    /// The windows break, because of this row.
    Break(usize),
}

#[derive(Clone, Debug, Default)]
pub(super) struct Arrivals {
    pub levels: Vec<Level>,
    /// The row of the batch that delivered each sample, or closed each bar.
    pub rows: Vec<usize>,
    /// Each with the index of the sample that follows it.
    pub marks: Vec<(usize, Mark)>,
    next_position: Option<u64>,
}

impl Arrivals {
    pub fn clear(&mut self) {
        self.levels.clear();
        self.rows.clear();
        self.marks.clear();
        self.next_position = None;
    }

    pub fn mark(&mut self, mark: Mark) {
        self.marks.push((self.levels.len(), mark));
    }

    #[inline(always)]
    fn push(&mut self, level: Level, position: u64, row: usize) {
        if self.next_position != Some(position) {
            self.mark(Mark::At(position));
        }
        self.next_position = Some(position + 1);
        self.levels.push(level);
        self.rows.push(row);
    }

    /// Takes the samples among one key's rows, which rise.
    pub fn take_rows(
        &mut self,
        settings: &Settings,
        (batch, rows): (&Batch, &[usize]),
        intake: &mut Intake,
        counts: &mut KeyedCounts,
    ) {
        self.clear();
        if !settings.skip_repeats && self.take_unbroken(batch, rows, intake, settings.needs_time(), counts) {
            return;
        }
        for &row in rows {
            let position = intake.rows;
            let verdict = intake.judge(settings, batch, row, counts);
            if verdict.breaks {
                self.mark(Mark::Break(row));
            }
            if let Some(level) = verdict.sample {
                self.push(level, position, row);
            }
        }
    }

    /// Takes every row at once if none is missing and no time can matter.
    fn take_unbroken(
        &mut self,
        batch: &Batch,
        rows: &[usize],
        intake: &mut Intake,
        needs_time: bool,
        counts: &mut KeyedCounts,
    ) -> bool {
        let (Some(&first), Some(&last), false) = (rows.first(), rows.last(), needs_time) else {
            return false;
        };
        let Some(levels) = batch.levels_if_whole() else { return false };
        self.mark(Mark::At(intake.rows));
        if last - first + 1 == rows.len() {
            self.levels.extend_from_slice(&levels[first..=last]);
        } else {
            self.levels.extend(rows.iter().map(|&row| levels[row]));
        }
        self.rows.extend_from_slice(rows);
        if batch.has_times() {
            for time in rows.iter().map(|&row| batch.time(row)) {
                counts.late += u64::from(time.is_some() && time < intake.latest);
                intake.latest = intake.latest.max(time);
            }
        }
        intake.rows += rows.len() as u64;
        intake.previous = Some(levels[last]);
        counts.samples += rows.len() as u64;
        true
    }
}

/// Turns samples into bars, and notes each bar's times.
pub(super) struct BarPass<'a> {
    pub maker: BarMaker,
    pub open: &'a mut OpenBar,
    pub labels: &'a mut Labels,
    /// The ordinal that the first of `bars` will get.
    pub first: u64,
    pub bars: &'a mut Arrivals,
}

impl BarPass<'_> {
    pub fn take(&mut self, batch: &Batch, samples: &Arrivals) {
        let mut marks = samples.marks.iter().peekable();
        for index in 0..=samples.levels.len() {
            while let Some(&(_, mark)) = marks.next_if(|&&(before, _)| before == index) {
                if let Mark::Break(row) = mark {
                    self.with_open(row, |open, maker, closed| open.interrupt(maker, closed));
                    self.bars.mark(mark);
                }
            }
            if let (Some(&level), Some(&row)) = (samples.levels.get(index), samples.rows.get(index)) {
                let time = (batch.time(row), batch.time_text(row));
                self.with_open(row, |open, maker, closed| open.add(maker, level, time, closed));
            }
        }
    }

    pub fn advance(&mut self, time: i64) {
        self.with_open(0, |open, maker, closed| open.advance(maker, time, closed));
    }

    #[inline(always)]
    fn with_open(
        &mut self,
        row: usize,
        act: impl FnOnce(&mut OpenBar, BarMaker, &mut dyn FnMut(ClosedBar<'_>)),
    ) {
        act(self.open, self.maker, &mut |bar| {
            let ordinal = self.first + self.bars.levels.len() as u64;
            self.labels.push(2 * ordinal, bar.first_time);
            self.labels.push(2 * ordinal + 1, bar.last_time);
            self.bars.push(bar.level, bar.position, row);
        });
    }
}

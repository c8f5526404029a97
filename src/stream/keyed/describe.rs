//! From a window in a buffer to the match that is reported.

use std::sync::Arc;

use super::event::{Details, KeyedMatch, Spike};
use super::overlap::Span;
use super::rulebook::Group;
use super::series::Series;
use crate::distance::scalar::ScalarTable;
use crate::shape::pattern::Pattern;
use crate::shape::sample::float_at;
use crate::stream::rule::definition::Rule;
use crate::stream::value::{Value, ValueType};
use crate::stream::view::despike::Despiker;
use crate::stream::view::points::Points;
use crate::stream::view::times::Times;

/// A series with the points that are being added to it.
#[derive(Clone, Copy)]
pub(super) struct Growing<'a> {
    pub group: &'a Group,
    pub series: &'a Series,
    pub new: &'a Points,
    /// The ordinal of the first of them.
    pub first_new: u64,
}

/// A window of a [`Growing`] series, and the variant that it is nearest to.
#[derive(Clone, Copy)]
pub(super) struct Window<'a> {
    pub first: u64,
    pub pattern: &'a Pattern,
    pub distance: usize,
    /// If the pattern is an example's, the fit and the example's index.
    pub fit: Option<(f64, usize)>,
}

impl Window<'_> {
    #[inline]
    pub fn last(self) -> u64 {
        self.first + self.pattern.len() as u64 - 1
    }
}

impl Growing<'_> {
    /// A point's index among the new ones.
    #[inline]
    pub fn index(self, ordinal: u64) -> Option<usize> {
        ordinal.checked_sub(self.first_new).map(|index| index as usize)
    }

    /// The row that delivered a point, if it is new.
    #[inline]
    pub fn row(self, ordinal: u64) -> Option<usize> {
        self.index(ordinal).map(|index| self.new.row(index))
    }

    #[inline]
    pub fn span(self, window: Window<'_>) -> Span {
        Span { start: self.series.buffer.position(window.first), end: self.end(window) }
    }

    /// A reduced point may stand for many positions. It is searched while it is new.
    #[inline]
    pub fn end(self, window: Window<'_>) -> u64 {
        match self.group.view.reduction.and_then(|_| self.index(window.last())) {
            Some(last) => self.new.origin(last).0.end,
            None => self.series.buffer.position(window.last()) + 1,
        }
    }

    #[inline]
    fn time_text(self, times: &Times<'_>, ordinal: u64, of_last_sample: bool) -> Option<Box<str>> {
        let each = self.group.times_a_point();
        match self.index(ordinal) {
            Some(index) => owned(times.text(self.new.times(index)[usize::from(of_last_sample)])),
            None => self.series.time_texts.get(ordinal * each + u64::from(of_last_sample) * (each - 1)),
        }
    }

    #[inline]
    pub fn describe(self, rule: &Rule, key: &Arc<str>, window: Window<'_>, times: &Times<'_>) -> KeyedMatch {
        let Span { start, end } = self.span(window);
        let details = self.index(window.last()).filter(|_| self.group.view.lags()).map(|last| {
            let known = self.new.origin(last).1;
            let size = self.group.view.swing_size().filter(|_| rule.swings.len() > 1);
            Box::new(Details {
                known_at: known.position,
                known_time: owned(times.text(known.time)),
                swing_size: size.map(|size| size.to_string().into()),
                fit: window.fit,
                ..Details::default()
            })
        });
        KeyedMatch {
            pattern: Arc::clone(&rule.name),
            key: (!key.is_empty()).then(|| Arc::clone(key)),
            start,
            end,
            distance: window.distance,
            start_time: self.time_text(times, window.first, false),
            end_time: self.time_text(times, window.last(), true),
            values: None,
            outliers: None,
            details,
        }
    }

    /// Adds the window's points and its outliers.
    pub fn explain(self, window: Window<'_>, table: &mut ScalarTable, found: &mut KeyedMatch) {
        let (buffer, value_type) = (&self.series.buffer, self.group.value_type);
        let levels = &buffer.block.levels()[(window.first - buffer.block.origin()) as usize..];
        let levels = &levels[..window.pattern.len()];
        found.values = Some(levels.iter().map(|&level| value_type.value_at(level)).collect());
        let value = |offset: usize| value_type.value_at(levels[offset]).to_f64();
        found.outliers = table.outliers(window.pattern, levels, window.distance, value).map(Into::into);
        if let Some(details) = found.details.as_mut().filter(|_| self.group.view.reduction.is_some()) {
            details.positions = Some((window.first..=window.last()).map(|at| buffer.position(at)).collect());
        }
    }

    /// Adds to an explained match of an example what to lay over it, and the spikes that were left out.
    pub fn overlay(
        self,
        window: Window<'_>,
        despiker: Option<&Despiker>,
        samples: ValueType,
        found: &mut KeyedMatch,
    ) {
        let (span, block) = (found.span(), &self.series.buffer.block);
        let (Some(coarsener), Some(details)) = (self.series.coarsener(), &mut found.details) else { return };
        let levels = &block.levels()[(window.first - block.origin()) as usize..][..window.pattern.len()];
        let points: Vec<f64> = levels.iter().map(|&level| float_at(level)).collect();
        let ((mean, size), (example_mean, example_size)) =
            (mean_and_size(&points), mean_and_size(window.pattern.samples()));
        let laid = |point: &f64| coarsener.offset() + (mean + (point - example_mean) / example_size * size);
        details.overlay =
            Some(window.pattern.samples().iter().map(|point| Value::Float(laid(point))).collect());
        found.values = Some(points.iter().map(|point| Value::Float(coarsener.offset() + point)).collect());
        let samples = self.group.view.preparation.value_type(samples);
        let spikes = despiker.map_or(&[][..], |despiker| despiker.spikes_within(span.start..span.end));
        details.spikes = Some(
            spikes
                .iter()
                .map(|&(position, level)| Spike { position, value: samples.value_at(level) })
                .collect(),
        );
    }
}

/// The mean, and the mean distance from it.
fn mean_and_size(points: &[f64]) -> (f64, f64) {
    let count = points.len() as f64;
    let mean = points[0] + points.iter().map(|point| (point - points[0]) / count).sum::<f64>();
    (mean, points.iter().map(|point| (point - mean).abs() / count).sum())
}

#[inline]
fn owned(text: &str) -> Option<Box<str>> {
    (!text.is_empty()).then(|| text.into())
}

//! The public face of a rule that searches by example.

use super::definition::{Overlap, Rule, RuleBuilder};
use super::like::Like;
use crate::error::Error;
use crate::shape::pattern::Pattern;

impl Rule {
    /// Starts a rule that finds what resembles any of these examples: at any level and size, somewhat
    /// faster or slower, through noise and spikes. It despikes, reports each event once at its
    /// [best](Overlap::Best) fit, and allows half of its coarse points to be outliers.
    ///
    /// ```
    /// use shapestream::{Batch, KeyedMatcher, Rule};
    ///
    /// let beat = [0.0, 0.0, 1.0, 3.0, 6.0, 3.0, -2.0, -1.0, 0.0, 1.0, 0.5, 0.0];
    /// let rule = Rule::builder_of_examples("beat", [beat])?.min_fit(0.9).build()?;
    /// let mut matcher = KeyedMatcher::builder().rule(rule).build()?;
    /// let mut batch = Batch::default();
    /// batch.extend_from_slice(&[50.0; 9])?;
    /// batch.extend_from_slice(&beat.map(|sample| 50.0 + sample / 4.0))?;
    /// batch.extend_from_slice(&[50.0; 20])?;
    /// let found = matcher.push_batch(&batch)?;
    /// assert_eq!((found.len(), found[0].start(), found[0].end()), (1, 9, 21));
    /// # Ok::<(), shapestream::Error>(())
    /// ```
    ///
    /// # Errors
    /// If there are none or over 64, or one has under 4 samples, too many, or a NaN. One that is flat
    /// or infinite is refused by [`RuleBuilder::build`], since despiking has a say in that.
    pub fn builder_of_examples(
        name: &str,
        examples: impl IntoIterator<Item = impl AsRef<[f64]>>,
    ) -> Result<RuleBuilder, Error> {
        let like = Like::new(examples.into_iter().map(|example| example.as_ref().to_vec()).collect())?;
        // Building puts the examples' own patterns in its place.
        let builder = Self::builder(name, &Pattern::new(&[0])?);
        let mut builder =
            builder.max_distance(like.points().div_ceil(2)).overlap(Overlap::Best).despike(true);
        builder.0.like = Some(like);
        Ok(builder)
    }

    /// The examples that it searches by, as they were given. Its [patterns](Self::patterns) are
    /// then their coarse points, followed by any shifted copies of those.
    pub fn examples(&self) -> &[Vec<f64>] {
        self.like.as_ref().map_or(&[], |like| &like.examples)
    }

    /// The least fit that it reports, if it searches by example.
    pub fn min_fit(&self) -> Option<f64> {
        self.like.as_ref().map(Like::min_fit)
    }
}

impl RuleBuilder {
    /// Reports no window that fits its [example](Rule::builder_of_examples) less well, on a scale
    /// from 0 to 1. The default is 0.5.
    pub fn min_fit(self, min_fit: f64) -> Self {
        self.with_like("min_fit", |like| like.min_fit = Some(min_fit))
    }

    /// Looks for events from 1/`stretch` to `stretch` times as long as an example. The default is
    /// 1.4, and the most is 4.
    pub fn stretch(self, stretch: f64) -> Self {
        self.with_like("stretch", |like| like.stretch = stretch)
    }

    /// Requires a window's size to be within this factor of its example's. Size is the mean distance
    /// of the coarse points from their mean.
    pub fn size_within(self, factor: f64) -> Self {
        self.with_like("size_within", |like| like.size_within = Some(factor))
    }

    fn with_like(mut self, setting: &'static str, change: impl FnOnce(&mut Like)) -> Self {
        match &mut self.0.like {
            Some(like) => change(like),
            None => self.1 = Some(setting),
        }
        self
    }
}

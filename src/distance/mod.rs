//! One window against one pattern: the plain table, a faster scalar one, many windows in lanes,
//! and the fit to an example.

pub(crate) mod fit;
mod height;
pub(crate) mod lanes;
pub(crate) mod plain;
pub(crate) mod ranking;
pub(crate) mod rough;
pub(crate) mod scalar;
pub(crate) mod simd;
mod witness;

use crate::error::Error;
use crate::shape::pattern::Pattern;
use crate::shape::sample::{Level, Sample};
use crate::shape::tree::Tree;
use scalar::ScalarTable;

impl Pattern {
    /// The fewest samples of `window` that must be replaced to give it this pattern's tree, or
    /// `max_distance + 1` if that is more.
    ///
    /// ```
    /// let fall = shapestream::Pattern::new(&[4, 3, 2, 1])?;
    /// assert_eq!(fall.distance(&[90.0, 70.0, 999.0, 10.0], 2)?, 1);
    /// assert_eq!(fall.outliers(&[90.0, 70.0, 999.0, 10.0], 2)?, Some(vec![2]));
    /// # Ok::<(), shapestream::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the window's length is not the pattern's, or it holds a NaN.
    pub fn distance<T: Sample>(&self, window: &[T], max_distance: usize) -> Result<usize, Error> {
        let levels = self.window_levels(window)?;
        let mut table = ScalarTable::default();
        let distance = |side: &Self| {
            let distance = table.distance(side.nodes(), &levels, side.tree().flip(), max_distance);
            distance.unwrap_or(max_distance.saturating_add(1))
        };
        Ok(self.sides().iter().map(distance).fold(0, usize::max))
    }

    /// The rising offsets of a smallest set of samples whose replacement gives `window` this
    /// pattern's tree, unless more than `max_distance` are needed. Where several sets are as
    /// small, it leans to the samples furthest from the median. Of [both](Tree::Both) trees, they are
    /// those of the tree that needs more, or of troughs if the two need as many.
    ///
    /// # Errors
    /// As for [`Pattern::distance`].
    pub fn outliers<T: Sample>(
        &self,
        window: &[T],
        max_distance: usize,
    ) -> Result<Option<Vec<usize>>, Error> {
        let levels = self.window_levels(window)?;
        Ok(ScalarTable::default()
            .outliers(self, &levels, max_distance, |offset| window[offset].nearest_f64()))
    }

    fn window_levels<T: Sample>(&self, window: &[T]) -> Result<Vec<Level>, Error> {
        if window.len() != self.len() {
            return Err(Error::UnequalLength { what: "window", length: window.len(), expected: self.len() });
        }
        Tree::Troughs.levels_of(window, "window")
    }
}

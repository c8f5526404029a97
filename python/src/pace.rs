//! Cuts work that runs without the GIL into steps, so that Ctrl-C can stop it.

use std::ops::Range;
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use shapestream::Rule;

/// Taking the GIL back can cost 5 ms while another thread runs.
const BETWEEN_CHECKS: Duration = Duration::from_millis(50);

const LONG_STEP: Duration = Duration::from_millis(10);

/// Enough to spread a call's cost, and few enough for the cache.
const MOST_ROWS: usize = 1 << 15;

/// A step fills no more cells of the distance's table than this, unless it has only the fewest rows.
/// Timing alone would not do, since cheap rows may come before dear ones.
const MOST_CELLS: usize = 1 << 28;
const FEWEST_ROWS: usize = 64;

pub struct Pace {
    rows: usize,
    most_rows: usize,
    checked: Instant,
}

impl Pace {
    /// `tries_any_k` says that the work goes beyond the rules' own k.
    pub fn new(rules: &[Rule], tries_any_k: bool) -> Self {
        let cells = |rule: &Rule| {
            let length = rule.patterns()[0].len();
            let k = if tries_any_k { length } else { rule.max_distance().min(length) };
            (rule.patterns().len() * length).saturating_mul(k + 1)
        };
        let cells_a_row = rules.iter().map(cells).fold(1, usize::saturating_add);
        let most_rows = (MOST_CELLS / cells_a_row).clamp(FEWEST_ROWS, MOST_ROWS);
        Self { rows: FEWEST_ROWS, most_rows, checked: Instant::now() }
    }

    /// Runs Python's signal handlers, if it is time to.
    pub fn check(&mut self) -> PyResult<()> {
        if self.checked.elapsed() >= BETWEEN_CHECKS {
            Python::attach(|py| py.check_signals())?;
            self.checked = Instant::now();
        }
        Ok(())
    }

    /// Calls `step` on consecutive parts of `0..rows`, which are shorter where the work is slow.
    pub fn run(&mut self, rows: usize, mut step: impl FnMut(Range<usize>) -> PyResult<()>) -> PyResult<()> {
        let mut from = 0;
        while from < rows {
            let (to, began) = (rows.min(from + self.rows), Instant::now());
            step(from..to)?;
            let is_long = began.elapsed() > LONG_STEP;
            self.rows =
                (if is_long { self.rows / 2 } else { self.rows * 2 }).clamp(FEWEST_ROWS, self.most_rows);
            self.check()?;
            from = to;
        }
        Ok(())
    }
}

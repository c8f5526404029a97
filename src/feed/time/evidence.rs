//! What the first cells of a column show about how its times are written.

use super::calendar::{self, Habits, Moment};
use crate::feed::choices::DateOrder;

/// How the times of a column can be read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    No,
    Perhaps,
    Surely,
}

/// Whether the numbers are clocks such as `095958`, and not counts.
pub(super) fn are_packed_clocks(cells: &[&str]) -> Verdict {
    /// So many counts do not all pass for clocks by chance.
    const CONVINCING_CELLS: usize = 100;
    let read = |cell: &&str| Some((calendar::packed_clock_alone(cell)?, cell.parse::<f64>().ok()?));
    let Some(mut readings) = cells.iter().map(read).collect::<Option<Vec<(i64, f64)>>>() else {
        return Verdict::No;
    };
    let whole_digits = |cell: &&str| cell.find('.').unwrap_or(cell.len());
    let is_padded = |cell: &&str| cell.starts_with('0') && matches!(whole_digits(cell), 6 | 9 | 15);
    readings.dedup();
    // A clock's steps are even where the number jumps by 40 at the end of a minute.
    let unevenness = |step: fn(&[(i64, f64)]) -> f64| {
        let steps = || readings.windows(2).map(step).map(f64::abs);
        steps().fold(0.0, f64::max) / steps().fold(f64::INFINITY, f64::min)
    };
    let as_clocks = unevenness(|pair| (pair[1].0 - pair[0].0) as f64);
    let as_counts = unevenness(|pair| pair[1].1 - pair[0].1);
    let is_long = cells.iter().all(|cell| whole_digits(cell) >= 5) && !cells.is_empty();
    match () {
        () if !is_long => Verdict::No,
        () if cells.iter().any(is_padded) || as_counts > 1.5 * as_clocks => Verdict::Surely,
        () if readings.len() >= CONVINCING_CELLS && as_counts > as_clocks => Verdict::Surely,
        () if whole_digits(&cells[0]) == 6 => Verdict::Perhaps,
        () => Verdict::No,
    }
}

/// Whether dates such as `23/01/30` have the year first: read so, they run on with far smaller steps.
pub(super) fn have_year_first(cells: &[&str]) -> Verdict {
    let dates: Vec<&str> =
        cells.iter().copied().filter(|cell| calendar::short_date(cell).is_some()).collect();
    let times = |order: DateOrder| -> Option<Vec<i64>> {
        let read = |cell: &&str| match calendar::parse(cell, &mut Habits::with_order(Some(order))) {
            Ok(Moment::Date(time) | Moment::DateAndClock { time, .. }) => Some(time),
            _ => None,
        };
        dates.iter().map(read).collect()
    };
    let travel = |times: &[i64]| times.windows(2).map(|pair| pair[0].abs_diff(pair[1]) as f64).sum::<f64>();
    let Some(year_first) = times(DateOrder::Ymd).filter(|times| !times.is_empty()) else {
        return Verdict::No;
    };
    let others: Vec<Vec<i64>> = [DateOrder::Dmy, DateOrder::Mdy].into_iter().filter_map(times).collect();
    let runs_one_way = |times: &Vec<i64>| times.is_sorted() || times.iter().rev().is_sorted();
    let has_several_a_day = dates.windows(2).any(|pair| pair[0] != pair[1] && pair[0][..8] == pair[1][..8]);
    if others.iter().any(|other| travel(other) <= 4.0 * travel(&year_first)) {
        Verdict::No
    } else if others.iter().any(runs_one_way) && !has_several_a_day {
        Verdict::Perhaps
    } else {
        Verdict::Surely
    }
}

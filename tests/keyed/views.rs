//! Despiking and swings straight from their definitions, with the whole feed in hand.

#[derive(Clone)]
pub struct Point<'a> {
    pub position: u64,
    pub value: i64,
    pub time: i64,
    pub texts: (&'a str, &'a str),
    /// The position and the time at which it was certain.
    pub known: (u64, &'a str),
    /// The index in its run of the sample or bar whose arrival passed it on.
    pub turn: usize,
}

#[derive(Clone, Copy)]
pub enum Size {
    Units(i64),
    Percent(i64),
}

pub fn swings<'a>(run: &[Point<'a>], size: Size) -> Vec<Point<'a>> {
    // The first sample that confirms an extreme of those from `since` on, and that extreme. It comes no
    // sooner than `from`, where the swing before was confirmed.
    let next = |since: usize, from: usize, sign: i64| {
        (from..run.len()).find_map(|at| {
            let extreme = (since..=at).min_by_key(|&index| sign * run[index].value).unwrap();
            let moved = sign * (run[at].value - run[extreme].value);
            let is_enough = match size {
                Size::Units(units) => moved >= units,
                Size::Percent(percent) => 100 * moved >= percent * run[extreme].value,
            };
            is_enough.then_some((at, extreme, sign))
        })
    };
    let first = [next(0, 0, 1), next(0, 0, -1)].into_iter().flatten().min();
    let all = std::iter::successors(first, |&(at, extreme, sign)| next(extreme + 1, at, -sign));
    all.map(|(at, extreme, _)| Point { known: run[at].known, turn: run[at].turn, ..run[extreme].clone() })
        .collect()
}

pub fn despiked<'a>(mut runs: Vec<Vec<Point<'a>>>, last_comes_with_break: bool) -> Vec<Vec<Point<'a>>> {
    let mut steps: Option<Vec<i64>> = None;
    for run in runs.iter_mut().filter(|run| !run.is_empty()) {
        let (raw, count) = (run.clone(), run.len());
        // The index that must have come, which past the run's end means its break.
        let mut awaited = if steps.is_none() { 7 } else { 0 };
        if steps.is_none() && count >= 5 {
            let mut first: Vec<i64> =
                raw[..count.min(8)].windows(2).map(|two| (two[1].value - two[0].value).abs()).collect();
            first.sort();
            steps = Some(first.into_iter().rev().skip(2).filter(|&step| step > 0).collect());
        }
        for index in 0..count {
            awaited = awaited.max(index);
            if let Some(steps) = &mut steps {
                let mut recent = steps[steps.len().saturating_sub(31)..].to_vec();
                recent.sort();
                let limit = recent.get(recent.len().saturating_sub(1) / 2).map_or(0, |median| 7 * median);
                if index == 0 || (raw[index].value - run[index - 1].value).abs() > limit {
                    awaited = awaited.max(index + 2);
                    let reach = index.min(count - 1 - index).min(2);
                    let around =
                        if index == 0 && count > 2 { 0..3 } else { index - reach..index + reach + 1 };
                    let mut around: Vec<i64> = run[around].iter().map(|point| point.value).collect();
                    around.sort();
                    let lead_up =
                        if index < 2 { 0 } else { (run[index - 1].value - run[index - 2].value).abs() };
                    if (raw[index].value - around[around.len() / 2]).abs() > limit.max(3 * lead_up) {
                        run[index].value = around[around.len() / 2];
                    }
                }
                steps.extend(
                    run[..=index]
                        .windows(2)
                        .last()
                        .map(|two| (two[1].value - two[0].value).abs())
                        .filter(|&step| step > 0),
                );
            }
            run[index].known = raw[awaited.min(count - 1)].known;
            run[index].turn = awaited.min(count - usize::from(last_comes_with_break));
        }
    }
    runs
}

//! The table of [`super::scalar`] on 64 neighbouring windows at once, without a branch on the data.
//!
//! A lane holds `rank * (greatest tie + 1) + tie` in the narrowest integer that fits. A node's list
//! keeps no more entries than its subtree has, than k + 1, or than it has ancestors to meet them.

use std::ops::Add;

use super::ranking::{Rank, Ranking};
use super::simd::{Cpu, Kernel, Simd};
use crate::shape::pattern::Pattern;
use crate::shape::sample::Level;

/// The windows in one pass: a word of the filters' survivors.
pub(crate) const LANES: usize = 64;

/// The nodes between two looks at whether any lane is still within k.
const NODES_A_LOOK: usize = 16;

trait Lane: Copy + Ord + Add<Output = Self> + From<bool> + Into<i64> {
    const MIN: Self;
    const MAX: Self;

    fn wrap(number: i64) -> Self;
}

macro_rules! lanes {
    ($($integer:ty),*) => {$(
        impl Lane for $integer {
            const MIN: Self = <$integer>::MIN;
            const MAX: Self = <$integer>::MAX;

            #[inline(always)]
            fn wrap(number: i64) -> Self {
                number as Self
            }
        }
    )*};
}

lanes!(i16, i32, i64);

#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct Vector<L>([L; LANES]);

/// One node's work. Its children's lists lie end to end from `start`, the longer first.
#[derive(Clone, Copy, Debug)]
struct Step {
    position: u32,
    tie: u32,
    start: u32,
    first: u32,
    second: u32,
    /// The entries to keep of the merged list, and of the node's own.
    merged: u32,
    kept: u32,
}

/// A pattern and a k, laid out for the lanes.
#[derive(Clone, Debug)]
pub(crate) struct LaneProgram {
    steps: Vec<Step>,
    vectors: usize,
    ties: usize,
    flip: Level,
    k: usize,
}

impl LaneProgram {
    pub fn new(pattern: &Pattern, k: usize) -> Self {
        let mut steps: Vec<Step> = Vec::with_capacity(pattern.len());
        let mut lists: Vec<u32> = Vec::new();
        let (mut top, mut vectors) = (0, 0);
        for (node, &depth) in pattern.nodes().iter().zip(pattern.depths()) {
            let mut children = lists.drain(lists.len() - usize::from(node.children)..);
            let (first, second) = (children.next().unwrap_or(0), children.next().unwrap_or(0));
            drop(children);
            let start = top - first - second;
            let merged = (first + second).min(k as u32 + 1).min(depth + 1);
            let kept = (merged + 1).min(k as u32 + 1).min(depth);
            steps.push(Step { position: node.position, tie: node.tie, start, first, second, merged, kept });
            lists.push(kept);
            vectors = vectors.max(top as usize + 2);
            top = start + kept;
        }
        Self { steps, vectors, ties: pattern.greatest_tie() as usize + 1, flip: pattern.tree().flip(), k }
    }

    /// The list entries that one pass touches: the measure of its cost.
    pub fn entries(&self) -> usize {
        self.steps
            .iter()
            .map(|step| (1 + step.kept) as usize + step.second as usize * step.merged as usize)
            .sum()
    }
}

#[derive(Clone, Debug)]
struct Workspace<L> {
    heights: Vec<L>,
    lists: Vec<Vector<L>>,
}

impl<L> Default for Workspace<L> {
    fn default() -> Self {
        Self { heights: Vec::new(), lists: Vec::new() }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct LaneTable {
    ranking: Ranking,
    narrow: Workspace<i16>,
    medium: Workspace<i32>,
    wide: Workspace<i64>,
}

/// Neighbouring windows to verify together.
#[derive(Clone, Copy)]
pub(crate) struct Group<'a> {
    /// From the start of the first window to the end of the last survivor.
    pub levels: &'a [Level],
    /// One bit a window.
    pub survivors: &'a [u64],
}

impl LaneTable {
    /// Reports the offset and distance of each survivor within k, in order.
    pub fn verify(
        &mut self,
        cpu: Cpu,
        program: &LaneProgram,
        group: Group<'_>,
        report: impl FnMut(usize, usize),
    ) {
        let ranks = cpu.run(Rank { ranking: &mut self.ranking, levels: group.levels, flip: program.flip });
        // The lanes also count substitutions, up to m, in their positive half.
        let span = (ranks as u64 * program.ties as u64).max(2 * program.steps.len() as u64);
        let (ranks, survivors) = (&self.ranking.ranks[..], group.survivors);
        if span <= u16::MAX.into() {
            cpu.run(Verify { workspace: &mut self.narrow, program, ranks, survivors, report });
        } else if span <= u32::MAX.into() {
            cpu.run(Verify { workspace: &mut self.medium, program, ranks, survivors, report });
        } else {
            cpu.run(Verify { workspace: &mut self.wide, program, ranks, survivors, report });
        }
    }
}

struct Verify<'a, L, F> {
    workspace: &'a mut Workspace<L>,
    program: &'a LaneProgram,
    ranks: &'a [u32],
    survivors: &'a [u64],
    report: F,
}

impl<L: Lane, F: FnMut(usize, usize)> Kernel for Verify<'_, L, F> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        let Self { workspace: Workspace { heights, lists }, program, ranks, survivors, mut report } = self;
        heights.resize(ranks.len() + LANES, L::MIN);
        for (height, &rank) in heights.iter_mut().zip(ranks) {
            *height = L::wrap(L::MIN.into() + i64::from(rank) * program.ties as i64);
        }
        // Lanes past the last window read these, and adding a tie to them must not overflow.
        heights[ranks.len()..].fill(L::MIN);
        if lists.len() < program.vectors {
            lists.resize(program.vectors, Vector([L::MAX; LANES]));
        }
        let k = L::wrap(program.k as i64);
        for (word, &alive) in survivors.iter().enumerate().filter(|&(_, &alive)| alive != 0) {
            let Some(distances) = distances(program, &heights[word * LANES..], lists) else { continue };
            let mut within = 0;
            for (lane, &distance) in distances.iter().enumerate() {
                within |= u64::from(distance <= k) << lane;
            }
            for lane in set_bits(alive & within) {
                report(word * LANES + lane, distances[lane].into() as usize);
            }
        }
    }
}

/// The indexes of a word's ones, rising.
#[inline(always)]
pub(crate) fn set_bits(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let index = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        index
    })
}

/// Each lane's distance, exact up to k; `None` once all are beyond it.
#[inline(always)]
fn distances<L: Lane>(program: &LaneProgram, heights: &[L], lists: &mut [Vector<L>]) -> Option<[L; LANES]> {
    let mut distances = [L::from(false); LANES];
    let k = L::wrap(program.k as i64);
    for steps in program.steps.chunks(NODES_A_LOOK) {
        for step in steps {
            let ranks = heights[step.position as usize..].first_chunk::<LANES>()?;
            let tie = L::wrap(step.tie.into());
            let mut own = [L::MIN; LANES];
            for lane in 0..LANES {
                own[lane] = ranks[lane] + tie;
            }
            let list = &mut lists[step.start as usize..];
            if step.first == 0 {
                list[0].0 = own;
                continue;
            }
            merge(list, step);
            list[step.merged as usize].0 = [L::MAX; LANES];
            if step.kept > step.merged {
                list[step.kept as usize].0 = [L::MAX; LANES];
            }
            add_node(&mut list[..=step.kept as usize], &own, &mut distances);
        }
        let mut any_within = false;
        for distance in distances {
            any_within |= distance <= k;
        }
        if !any_within {
            return None;
        }
    }
    Some(distances)
}

/// Inserts each entry of the second list into the first.
#[inline(always)]
fn merge<L: Lane>(list: &mut [Vector<L>], step: &Step) {
    for inserted in 0..step.second as usize {
        let source = step.first as usize + inserted;
        let mut carried = list[source].0;
        // It is no lower than the entries inserted before it, so it passes at least that many.
        for Vector(entry) in &mut list[inserted..source.min(step.merged as usize)] {
            for lane in 0..LANES {
                let (held, moving) = (entry[lane], carried[lane]);
                entry[lane] = held.min(moving);
                carried[lane] = held.max(moving);
            }
        }
        list[source].0 = carried;
    }
}

/// Puts `own` first where it is lowest, and elsewhere in place of the highest entry below it.
/// The last of `list` is only read.
#[inline(always)]
fn add_node<L: Lane>(list: &mut [Vector<L>], own: &[L; LANES], distances: &mut [L; LANES]) {
    let lowest = list[0].0;
    for lane in 0..LANES {
        distances[lane] = distances[lane] + L::from(own[lane] > lowest[lane]);
    }
    let (mut previous, mut current) = (*own, lowest);
    for index in 1..list.len() {
        let next = list[index].0;
        let mut updated = current;
        for lane in 0..LANES {
            let raised = if own[lane] <= next[lane] { current[lane].max(own[lane]) } else { current[lane] };
            updated[lane] = if own[lane] > lowest[lane] { raised } else { previous[lane] };
        }
        list[index - 1].0 = updated;
        (previous, current) = (current, next);
    }
}

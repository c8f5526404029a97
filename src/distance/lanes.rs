//! The table of [`super::scalar`] on neighbouring windows at once, without a branch on the data.
//!
//! A lane holds `rank * (greatest tie + 1) + tie` in 16 bits, or in 32 where it must. A node's list
//! keeps no more entries than its subtree has, than k + 1, or than it has ancestors to meet them.

use super::ranking::{Rank, Ranking};
use super::simd::{Cpu, Kernel, Simd, Vector, VectorMemory};
use crate::shape::pattern::Pattern;
use crate::shape::sample::Level;

/// The windows in a word of the filters' survivors. A vector holds a word or a part of one.
pub(crate) const LANES: usize = 64;

/// The nodes between two looks at whether any lane is still within k.
const NODES_A_LOOK: usize = 8;

trait Lane: Copy + Into<i32> {
    const MIN: Self;
    const MAX: Self;

    type In<S: Simd>: Vector<Lane = Self>;

    fn wrap(number: i32) -> Self;
}

macro_rules! lane {
    ($integer:ty, $vector:ident) => {
        impl Lane for $integer {
            const MIN: Self = <$integer>::MIN;
            const MAX: Self = <$integer>::MAX;

            type In<S: Simd> = S::$vector;

            #[inline(always)]
            fn wrap(number: i32) -> Self {
                number as Self
            }
        }
    };
}

lane!(i16, Narrow);
lane!(i32, Wide);

/// One node's work. Its children's lists lie end to end from `start`, the longer first.
#[derive(Clone, Copy, Debug)]
struct Step {
    position: u32,
    tie: u32,
    start: u32,
    first: u32,
    second: u32,
    /// The entries to keep of the merged list.
    merged: u32,
}

/// A pattern and a k, laid out for the lanes.
#[derive(Clone, Debug)]
pub(crate) struct LaneProgram {
    steps: Vec<Step>,
    vectors: usize,
    ties: usize,
    pub(super) flip: Level,
    pub(super) k: usize,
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
            steps.push(Step { position: node.position, tie: node.tie, start, first, second, merged });
            lists.push(kept);
            vectors = vectors.max(top as usize + 2);
            top = start + kept;
        }
        Self { steps, vectors, ties: pattern.greatest_tie() as usize + 1, flip: pattern.tree().flip(), k }
    }

    /// The bits in a lane when this many samples are ranked together, unless that is over 32.
    pub fn lane_bits(&self, ranks: usize) -> Option<u32> {
        // The lanes also count substitutions, up to m, in their positive half.
        let span = (ranks as u64 * self.ties as u64).max(2 * self.steps.len() as u64);
        [16, 32].into_iter().find(|bits| span >> bits == 0)
    }

    pub(super) fn length(&self) -> usize {
        self.steps.len()
    }

    /// A rank in a lane, with room below the next for the ties.
    #[inline(always)]
    fn height<L: Lane>(&self, rank: i32) -> L {
        L::wrap(rank.wrapping_mul(self.ties as i32).wrapping_add(L::MIN.into()))
    }

    /// The list entries that one pass touches: the measure of its cost.
    pub fn entries(&self) -> usize {
        self.steps
            .iter()
            .map(|step| (2 + step.merged) as usize + step.second as usize * step.merged as usize)
            .sum()
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct LaneTable {
    ranking: Ranking,
    narrow: Vec<i16>,
    wide: Vec<i32>,
    lists: VectorMemory,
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
    /// Reports the offset and distance of each survivor within k, in order. The program must have
    /// [`LaneProgram::lane_bits`] for the group.
    pub fn verify(
        &mut self,
        cpu: Cpu,
        program: &LaneProgram,
        group: Group<'_>,
        report: impl FnMut(usize, usize),
    ) {
        let Group { levels, survivors } = group;
        let room = (usize::from(u16::MAX) / program.ties).max(levels.len());
        let above_all = cpu.run(Rank { ranking: &mut self.ranking, levels, flip: program.flip, room });
        let (ranks, lists) = (&self.ranking.ranks[..levels.len()], &mut self.lists);
        if program.lane_bits(above_all) == Some(16) {
            cpu.run(Verify { heights: &mut self.narrow, lists, program, ranks, survivors, report });
        } else {
            cpu.run(Verify { heights: &mut self.wide, lists, program, ranks, survivors, report });
        }
    }
}

impl LaneTable {
    /// Reports the start and distance of each of up to [`LANES`] windows that is within k, in order. Each
    /// is ranked by itself, for which the program must have 16 [`LaneProgram::lane_bits`].
    pub fn verify_apart(
        &mut self,
        cpu: Cpu,
        program: &LaneProgram,
        (levels, starts): (&[Level], &[usize]),
        report: impl FnMut(usize, usize),
    ) {
        cpu.run(VerifyApart { table: self, program, levels, starts, report });
    }
}

struct VerifyApart<'a, F> {
    table: &'a mut LaneTable,
    program: &'a LaneProgram,
    levels: &'a [Level],
    starts: &'a [usize],
    report: F,
}

impl<F: FnMut(usize, usize)> Kernel for VerifyApart<'_, F> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self { table: LaneTable { ranking, narrow, lists, .. }, program, levels, starts, mut report } =
            self;
        let (length, room) = (program.steps.len(), usize::from(u16::MAX) / program.ties);
        if narrow.len() < length * LANES {
            narrow.resize(length * LANES, i16::MIN);
        }
        for (lane, &start) in starts.iter().enumerate().take(LANES) {
            Rank { ranking, levels: &levels[start..][..length], flip: program.flip, room }.run(simd);
            for (row, &rank) in narrow.as_chunks_mut::<LANES>().0.iter_mut().zip(&ranking.ranks[..length]) {
                row[lane] = program.height(rank);
            }
        }
        let (lists, width) = (lists.vectors::<S::Narrow>(program.vectors), S::Narrow::LANES);
        let mut distances = [0; LANES];
        for (first, starts) in (0..).step_by(width).zip(starts.chunks(width)) {
            let (heights, alive) = ((&narrow[first..], LANES), u64::MAX >> (LANES - starts.len()));
            for lane in set_bits(within_k(program, heights, lists, alive, &mut distances)) {
                report(starts[lane], distances[lane] as usize);
            }
        }
    }
}

struct Verify<'a, L, F> {
    heights: &'a mut Vec<L>,
    lists: &'a mut VectorMemory,
    program: &'a LaneProgram,
    ranks: &'a [i32],
    survivors: &'a [u64],
    report: F,
}

impl<L: Lane, F: FnMut(usize, usize)> Kernel for Verify<'_, L, F> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        let Self { heights, lists, program, ranks, survivors, mut report } = self;
        // Lanes past the last window read whatever lies there, and are never reported.
        if heights.len() < ranks.len() + LANES {
            heights.resize(ranks.len() + LANES, L::MIN);
        }
        for (height, &rank) in heights.iter_mut().zip(ranks) {
            *height = program.height(rank);
        }
        let (lists, width) = (lists.vectors::<L::In<S>>(program.vectors), L::In::<S>::LANES);
        let mut distances = [L::MIN; LANES];
        for first in (0..survivors.len() * LANES).step_by(width) {
            let alive = survivors[first / LANES] >> (first % LANES) & u64::MAX >> (LANES - width);
            if alive != 0 {
                for lane in set_bits(within_k(program, (&heights[first..], 1), lists, alive, &mut distances))
                {
                    report(first + lane, distances[lane].into() as usize);
                }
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

/// Those of the `alive` lanes that are within k. Their distances go in `out`. A lane's heights are `stride` apart.
#[inline(always)]
fn within_k<L: Lane, V: Vector<Lane = L>>(
    program: &LaneProgram,
    (heights, stride): (&[L], usize),
    lists: &mut [V],
    mut alive: u64,
    out: &mut [L],
) -> u64 {
    let (mut distances, k) = (V::splat(L::wrap(0)), V::splat(L::wrap(program.k as i32)));
    for steps in program.steps.chunks(NODES_A_LOOK) {
        for step in steps {
            let own =
                V::load(&heights[step.position as usize * stride..]).add(V::splat(L::wrap(step.tie as i32)));
            distances = take_node(lists, step, own, V::splat(L::MAX), distances);
        }
        alive &= !V::bits(distances.greater(k));
        if alive == 0 {
            break;
        }
    }
    distances.store(out);
    alive
}

/// Every lane's distance where equal heights are in order. A lane's heights are `stride` apart, and
/// each word of lanes starts `gap` after the one before.
#[inline(always)]
pub(super) fn lenient_distances<V: Vector<Lane = i8>>(
    program: &LaneProgram,
    (heights, stride, gap): (&[i8], usize, usize),
    lists: &mut VectorMemory,
) -> V {
    let (lists, mut distances) = (lists.vectors::<V>(program.vectors), V::splat(0));
    for step in &program.steps {
        let own = V::load_apart(&heights[step.position as usize * stride..], gap);
        distances = take_node(lists, step, own, V::splat(i8::MAX), distances);
    }
    distances
}

/// Returns the distances with this node's substitutions.
#[inline(always)]
fn take_node<V: Vector>(lists: &mut [V], step: &Step, own: V, unbounded: V, distances: V) -> V {
    let list = &mut lists[step.start as usize..];
    if step.first == 0 {
        list[0] = own;
        return distances;
    }
    merge(list, step);
    distances.count(add_node(list, step, own, unbounded))
}

/// Inserts each entry of the second list into the first.
#[inline(always)]
fn merge<V: Vector>(list: &mut [V], step: &Step) {
    for inserted in 0..step.second as usize {
        let source = step.first as usize + inserted;
        let mut carried = list[source];
        // It is no lower than the entries inserted before it, so it passes at least that many.
        for entry in &mut list[inserted..source.min(step.merged as usize)] {
            (*entry, carried) = (entry.min(carried), entry.max(carried));
        }
        list[source] = carried;
    }
}

/// Puts `own` first where it is lowest, and elsewhere in place of the highest entry below it.
/// Returns the lanes of the second kind.
#[inline(always)]
fn add_node<V: Vector>(list: &mut [V], step: &Step, own: V, unbounded: V) -> V::Mask {
    let (mut previous, mut current) = (own, list[0]);
    let replaces = own.greater(current);
    for index in 1..step.merged as usize {
        let next = list[index];
        let replaced = current.or_else(own.greater(next), current.max(own));
        list[index - 1] = replaced.or_else(replaces, previous);
        (previous, current) = (current, next);
    }
    list[step.merged as usize - 1] = current.max(own).or_else(replaces, previous);
    list[step.merged as usize] = unbounded.or_else(replaces, current);
    replaces
}

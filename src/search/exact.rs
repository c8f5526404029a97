//! Exact matching of one tree in linear time (`lem:exact`), and of many at once (`lem:multiple`).
//!
//! This is Aho-Corasick over parent distances. A distance that reaches back past the start of
//! the prefix matched so far reads as 0.

use std::collections::VecDeque;

use crate::shape::sample::Level;
use crate::shape::tree::{CartesianTree, clip};

const ROOT: usize = 0;

#[derive(Clone, Copy, Debug, Default)]
struct State {
    depth: u32,
    /// The parent distance on the edge into this state.
    label: u32,
    /// Children are neighbours, sorted by label.
    first_child: u32,
    children: u32,
    fallback: u32,
    /// The nearest state along the fallbacks, this one included, at which a pattern ends.
    accepting: u32,
    /// The patterns that end here, as a range of `Automaton::sorted`.
    first_ending: u32,
    endings: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Automaton {
    states: Vec<State>,
    /// The patterns' indexes, sorted by their encodings.
    sorted: Vec<usize>,
    longest: usize,
}

impl Automaton {
    /// Takes PD encodings. An empty one never occurs.
    pub fn new(codes: &[Vec<usize>]) -> Self {
        let mut sorted: Vec<usize> = (0..codes.len()).filter(|&index| !codes[index].is_empty()).collect();
        sorted.sort_by_key(|&index| &codes[index]);
        let longest = codes.iter().map(Vec::len).max().unwrap_or(0);
        let mut automaton = Self { states: vec![State::default()], sorted: Vec::new(), longest };
        // Breadth first, so that a fallback is complete before it is followed.
        let mut waiting = VecDeque::from([(ROOT, 0, &sorted[..])]);
        while let Some((parent, mut offset, members)) = waiting.pop_front() {
            let depth = automaton.states[parent].depth as usize;
            automaton.states[parent].first_child = automaton.states.len() as u32;
            for group in members.chunk_by(|&a, &b| codes[a][depth] == codes[b][depth]) {
                let label = codes[group[0]][depth];
                let endings = group.partition_point(|&index| codes[index].len() == depth + 1);
                let child = automaton.add_state(parent, label, offset, endings);
                waiting.push_back((child, offset + endings, &group[endings..]));
                offset += group.len();
            }
        }
        Self { sorted, ..automaton }
    }

    fn add_state(&mut self, parent: usize, label: usize, first_ending: usize, endings: usize) -> usize {
        let State { depth, fallback, .. } = self.states[parent];
        let fallback = if parent == ROOT { ROOT } else { self.next(fallback as usize, label) };
        let index = self.states.len();
        self.states.push(State {
            depth: depth + 1,
            label: label as u32,
            fallback: fallback as u32,
            accepting: if endings > 0 { index as u32 } else { self.states[fallback].accepting },
            first_ending: first_ending as u32,
            endings: endings as u32,
            ..State::default()
        });
        self.states[parent].children += 1;
        index
    }

    #[inline(always)]
    fn next(&self, mut index: usize, distance: usize) -> usize {
        loop {
            let state = &self.states[index];
            let label = clip(distance, state.depth as usize) as u32;
            let children = &self.states[state.first_child as usize..][..state.children as usize];
            match children.binary_search_by_key(&label, |child| child.label) {
                Ok(child) => return state.first_child as usize + child,
                Err(_) if index == ROOT => return ROOT,
                Err(_) => index = state.fallback as usize,
            }
        }
    }

    /// Takes one more level, and reports each pattern that ends with it.
    #[inline(always)]
    pub fn step(&self, scan: &mut Scan, level: Level, mut report: impl FnMut(usize)) {
        scan.state = self.next(scan.state, scan.parent_distance(level, self.longest));
        let mut accepting = self.states[scan.state].accepting as usize;
        while accepting != ROOT {
            let state = &self.states[accepting];
            self.sorted[state.first_ending as usize..][..state.endings as usize]
                .iter()
                .for_each(|&index| report(index));
            accepting = self.states[state.fallback as usize].accepting as usize;
        }
    }
}

/// One feed's progress through an [`Automaton`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Scan {
    state: usize,
    seen: u64,
    /// The recent samples that nothing lower has followed, with their numbers.
    rising: VecDeque<(Level, u64)>,
}

impl Scan {
    pub fn restart(&mut self) {
        self.state = ROOT;
        self.rising.clear();
    }

    #[inline(always)]
    fn parent_distance(&mut self, level: Level, reach: usize) -> usize {
        while self.rising.back().is_some_and(|&(higher, _)| higher > level) {
            self.rising.pop_back();
        }
        let distance = self.rising.back().map_or(0, |&(_, number)| self.seen - number);
        if self.rising.len() > reach {
            self.rising.pop_front();
        }
        self.rising.push_back((level, self.seen));
        self.seen += 1;
        distance as usize
    }
}

impl CartesianTree {
    /// The start of every window of this sequence that has the tree `pattern`, rising. Linear time.
    pub fn occurrences(&self, pattern: &Self) -> Vec<usize> {
        self.occurrences_of_each(std::slice::from_ref(pattern)).swap_remove(0)
    }

    /// [`occurrences`](Self::occurrences) for each of several patterns, in one pass.
    pub fn occurrences_of_each(&self, patterns: &[Self]) -> Vec<Vec<usize>> {
        let codes: Vec<Vec<usize>> =
            patterns.iter().map(|pattern| pattern.parent_distances().to_vec()).collect();
        let automaton = Automaton::new(&codes);
        let mut starts: Vec<Vec<usize>> = vec![Vec::new(); patterns.len()];
        let mut scan = Scan::default();
        for (last, &level) in self.levels().iter().enumerate() {
            automaton.step(&mut scan, level, |index| starts[index].push(last + 1 - codes[index].len()));
        }
        starts
    }
}

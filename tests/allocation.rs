//! Memory, counted by the allocator. Each test counts its own thread.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use shapestream::{Engine, Pattern, Searcher};

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
    static LIVE_BYTES: Cell<isize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: both calls pass straight on to the system allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        LIVE_BYTES.set(LIVE_BYTES.get() + layout.size() as isize);
        // SAFETY: the caller's promises are the system allocator's.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        LIVE_BYTES.set(LIVE_BYTES.get() - layout.size() as isize);
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn a_warm_matcher_does_not_allocate() {
    let mut rng = fastrand::Rng::with_seed(1);
    let noise: Vec<f64> = (0..20_000).map(|_| if rng.u8(..) == 0 { f64::NAN } else { rng.f64() }).collect();
    let rise: Vec<f64> =
        (0..20_000).map(|index| if index % 500 == 0 { -1.0 } else { f64::from(index) }).collect();
    let cases = [
        (&noise, Pattern::new(&[3, 1, 4, 1, 5, 9, 2, 6]).unwrap()),
        (&rise, Pattern::new(&rise[1..400]).unwrap()),
    ];
    for (feed, pattern) in cases {
        for engine in [Engine::Auto, Engine::Baseline, Engine::Paper] {
            let mut matcher =
                Searcher::builder(&pattern).max_distance(2).engine(engine).build().unwrap().matcher();
            let mut run = || {
                let singly: usize = feed.iter().map(|&sample| matcher.push(sample).len()).sum();
                singly + feed.chunks(700).map(|chunk| matcher.extend(chunk).len()).sum::<usize>()
            };
            run();
            run();
            let before = ALLOCATIONS.get();
            assert!(run() > 100);
            assert_eq!(ALLOCATIONS.get(), before, "{engine:?}");
        }
    }
}

#[test]
fn a_large_k_takes_no_row_for_each_node() {
    let zigzag: Vec<i64> = (0..20_000).map(|index| index + index % 2 * 5).collect();
    let pattern = Pattern::new(&zigzag).unwrap();
    for engine in [Engine::Auto, Engine::Baseline, Engine::Paper] {
        let before = LIVE_BYTES.get();
        let mut matcher =
            Searcher::builder(&pattern).max_distance(2000).engine(engine).build().unwrap().matcher();
        assert_eq!(matcher.extend(&zigzag).len(), 1);
        assert!(LIVE_BYTES.get() - before < 200 * 20_000, "{engine:?}");
    }
}

//! Memory, counted by the allocator. Each test counts its own thread.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use shapestream::{Batch, Engine, KeyedMatcher, Overlap, Pattern, Record, Rule, Searcher};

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

#[test]
fn a_key_takes_under_two_kilobytes_at_length_64() {
    const KEYS: usize = 1 << 12;
    let mut rng = fastrand::Rng::with_seed(2);
    let mut rule = |name: usize| {
        let pattern = Pattern::new(&[0; 64].map(|_| rng.f64())).unwrap();
        Rule::builder(&name.to_string(), &pattern).max_distance(4).overlap(Overlap::Best).build().unwrap()
    };
    let mut matcher = KeyedMatcher::builder().rules((0..5).map(&mut rule)).build().unwrap();
    let keys: Vec<String> = (0..KEYS).map(|key| format!("sensor-{key:07}")).collect();
    let (before, mut batch, mut most) = (LIVE_BYTES.get(), Batch::default(), 0);
    for step in 0..200 {
        let time = format!("2024-01-04T10:{:02}:{:02}.{:03}Z", step / 60, step % 60, rng.u32(..1000));
        for keys in keys.chunks(256) {
            batch.clear();
            for key in keys {
                batch.push(Record::new(rng.f64()).with_key(key).with_time_text(&time)).unwrap();
            }
            matcher.push_batch(&batch).unwrap();
        }
        most = most.max((LIVE_BYTES.get() - before) as usize / KEYS);
    }
    assert!((64 * 8..2000).contains(&most), "{most} bytes a key");
}

//! Which worker should have which partition. Every worker works out the same from the same roster.

use std::cmp::Reverse;

/// The worker for each partition. Shares differ by at most one, and as each partition goes to its
/// favourite among the workers with room, a change of the roster moves few.
pub(super) fn assign(partitions: u32, workers: &[String]) -> Vec<&str> {
    let Some(share) = (partitions as usize).checked_div(workers.len()) else { return Vec::new() };
    let mut spare = partitions as usize % workers.len();
    let mut loads = vec![0; workers.len()];
    let seeds: Vec<_> = workers.iter().map(|worker| crc32fast::hash(worker.as_bytes())).collect();
    let choose = |partition: u32| {
        let with_room = (0..workers.len()).filter(|&worker| loads[worker] < share + usize::from(spare > 0));
        let liking = |&worker: &usize| (mix(seeds[worker], partition), Reverse(&workers[worker]));
        let worker = with_room.max_by_key(liking).expect("the shares add up to the partitions");
        spare -= usize::from(loads[worker] == share);
        loads[worker] += 1;
        workers[worker].as_str()
    };
    (0..partitions).map(choose).collect()
}

/// The finaliser of SplitMix64. Unlike a library's hasher, it is the same in every release.
fn mix(seed: u32, partition: u32) -> u64 {
    let mut bits = u64::from(seed) << 32 | u64::from(partition);
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

#[cfg(test)]
mod tests {
    use super::*;

    fn workers(count: usize) -> Vec<String> {
        (0..count).map(|number| format!("worker-{number}")).collect()
    }

    #[test]
    fn shares_are_even_whatever_the_order_of_the_roster() {
        for (partitions, count) in [(1, 1), (1, 3), (4, 3), (7, 2), (64, 5), (256, 31)] {
            let mut workers = workers(count);
            let owners: Vec<_> = assign(partitions, &workers).into_iter().map(str::to_owned).collect();
            for worker in &workers {
                let share = owners.iter().filter(|owner| *owner == worker).count();
                assert!(
                    share.abs_diff(partitions as usize / count) <= 1 && share * count + count > owners.len()
                );
            }
            workers.reverse();
            assert_eq!(assign(partitions, &workers), owners);
        }
        assert!(assign(4, &[]).is_empty());
    }

    #[test]
    fn a_newcomer_leaves_most_partitions_where_they_are() {
        let (before, after) = (workers(8), workers(9));
        let moved = assign(128, &before).into_iter().zip(assign(128, &after)).filter(|(old, new)| old != new);
        assert!(moved.count() < 40);
    }
}

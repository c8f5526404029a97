//! Each built-in shape against drawings of itself and of its look-alikes.

use shapestream::{MAX_PATTERN_LENGTH, Shape};

use crate::{json_lines, run};

/// Straight legs of equal length between these corners.
fn legs(corners: &[f64], length: usize) -> Vec<f64> {
    let sample = |index: usize| {
        let place = (index * (corners.len() - 1)) as f64 / (length - 1) as f64;
        let leg = (place as usize).min(corners.len() - 2);
        // Rounded, so that two legs at one height tie.
        ((corners[leg] + (corners[leg + 1] - corners[leg]) * (place - leg as f64)) * 1e6).round()
    };
    (0..length).map(sample).collect()
}

fn distance(shape: Shape, window: &[f64]) -> usize {
    let variants = shape.patterns(window.len()).unwrap();
    variants.iter().map(|variant| variant.distance(window, window.len()).unwrap()).min().unwrap()
}

/// Checks a shape of troughs, and its mirror image on the same drawings upside down. A look-alike
/// must stay out when one outlier is allowed.
fn check([shape, mirror]: [Shape; 2], instances: &[&[f64]], look_alikes: &[&[f64]]) {
    for (shape, sign) in [(shape, 1.0), (mirror, -1.0)] {
        for length in [shape.default_length(), 49] {
            let measure = |corners: &[f64]| {
                distance(shape, &legs(corners, length).iter().map(|sample| sample * sign).collect::<Vec<_>>())
            };
            for corners in instances {
                assert_eq!(measure(corners), 0, "{shape} of {length} refuses {corners:?}");
            }
            let upside_down: Vec<f64> = instances[0].iter().map(|corner| -corner).collect();
            for corners in look_alikes.iter().copied().chain([&[5., 5.][..], &upside_down]) {
                assert!(measure(corners) > 1, "{shape} of {length} accepts {corners:?}");
            }
        }
    }
}

#[test]
fn a_fall_or_a_rise_is_neither_flat_nor_turning() {
    check([Shape::Fall, Shape::Rise], &[&[9., 1.], &[90., 3., 2.]], &[&[9., 1., 5.], &[9., 1., 1.]]);
}

#[test]
fn a_v_or_a_peak_may_end_on_either_side_of_its_start() {
    check(
        [Shape::V, Shape::Peak],
        &[&[9., 1., 9.], &[3., 1., 90.], &[90., 1., 3.]],
        &[&[9., 1.], &[1., 9.], &[9., 1., 6., 1., 9.], &[5., 5., 9.]],
    );
}

#[test]
fn a_double_has_either_extreme_further_out() {
    check(
        [Shape::DoubleBottom, Shape::DoubleTop],
        &[
            &[20., 0., 10., 0., 20.],
            &[20., 0., 10., 0.1, 12.],
            &[12., 0.1, 10., 0., 20.],
            &[20., 0., 10., 2.7, 20.],
            &[20., 2.7, 10., 0., 20.],
        ],
        &[
            &[9., 1., 9.],
            &[9., 1.],
            &[1., 9.],
            &[20., 10., 15., 0., 5.],
            &[5., 0., 15., 10., 20.],
            &[20., 0., 10., 0., 10., 0., 20.],
        ],
    );
}

#[test]
fn a_triple_takes_its_extremes_in_any_order_but_no_head() {
    let orders =
        [[0., 0.1, 0.2], [0., 0.2, 0.1], [0.1, 0., 0.2], [0.1, 0.2, 0.], [0.2, 0., 0.1], [0.2, 0.1, 0.]];
    let drawings = orders.map(|[first, second, third]| [20., first, 10., second, 10., third, 20.]);
    check(
        [Shape::TripleBottom, Shape::TripleTop],
        &drawings.each_ref().map(|corners| &corners[..]),
        &[
            &[20., 0., 10., 0., 20.],
            &[20., 0., 10., -9., 10., 0., 20.],
            &[30., 20., 25., 10., 15., 0., 5.],
            &[9., 1., 9.],
        ],
    );
}

#[test]
fn head_and_shoulders_needs_its_head_in_the_middle() {
    check(
        [Shape::InverseHeadAndShoulders, Shape::HeadAndShoulders],
        &[
            &[20., 0., 10., -9., 10., 0., 20.],
            &[20., 0.1, 10., -9., 10., -0.1, 12.],
            &[12., -0.1, 10., -16., 10., 0.1, 20.],
        ],
        &[
            &[20., 0., 10., -0.1, 10., 0., 20.],
            &[20., -9., 10., 0., 10., 0., 20.],
            &[20., 0., 10., 0., 10., -9., 20.],
            &[20., 0., 10., 5., 10., 0., 20.],
            &[20., 0., 10., 0., 20.],
            &[9., 1., 9.],
        ],
    );
}

#[test]
fn a_sawtooth_climbs_slowly_and_drops_at_once() {
    let teeth = |ramps: [[f64; 2]; 3]| ramps.iter().flat_map(|ramp| legs(ramp, 6)).collect::<Vec<_>>();
    for ramps in [[[0., 9.]; 3], [[0., 9.], [2., 9.5], [1., 8.5]], [[3., 8.], [0., 8.5], [1., 9.]]] {
        assert_eq!(distance(Shape::Sawtooth, &teeth(ramps)), 0, "{ramps:?}");
    }
    let look_alikes = [
        teeth([[9., 0.]; 3]),
        teeth([[0., 9.], [8., 17.], [16., 25.]]),
        legs(&[0., 9., 0., 9., 0., 9., 0.], 18),
        legs(&[0., 9.], 18),
        legs(&[5., 5.], 18),
    ];
    for window in look_alikes {
        assert!(distance(Shape::Sawtooth, &window) > 1, "{window:?}");
    }
}

#[test]
fn every_length_gives_a_few_variants_or_names_the_shortest() {
    for &shape in Shape::ALL {
        let shortest = (0..=7).find(|&length| shape.patterns(length).is_ok()).unwrap();
        let refusal = shape.patterns(shortest - 1).unwrap_err().to_string();
        assert!(refusal.contains(&format!("{shortest} or more")), "{refusal}");
        for length in (shortest..80).chain([5000]) {
            let variants = shape.patterns(length).unwrap();
            assert!((1..=12).contains(&variants.len()), "{shape} of {length}");
            assert!(variants.iter().all(|variant| variant.len() == length), "{shape} of {length}");
        }
        assert!(shape.patterns(MAX_PATTERN_LENGTH + 1).is_err());
    }
}

#[test]
fn a_head_is_told_from_a_third_trough_once_a_leg_has_two_steps() {
    for length in 13..80 {
        let triples = Shape::TripleBottom.patterns(length).unwrap();
        for head in Shape::InverseHeadAndShoulders.patterns(length).unwrap() {
            assert!(!triples.contains(&head), "{length}");
        }
    }
}

#[test]
fn names_are_the_same_in_the_library_and_on_the_command_line() {
    let table = run(&["shapes"], "").success();
    for &shape in Shape::ALL {
        let name = shape.to_string();
        assert_eq!(name.to_uppercase().parse(), Ok(shape));
        assert!(table.lines().any(|line| line.starts_with(&format!("{name} ")) && line.contains('█')));
        let listed =
            json_lines(&run(&["shapes", &name, "--length", "31", "--output", "jsonl"], "").success());
        assert_eq!(listed[0]["name"], name);
        assert_eq!(listed[0]["variants"][0].as_array().unwrap().len(), 31);
    }
    assert!("cup".parse::<Shape>().unwrap_err().to_string().contains("double-bottom"));
}

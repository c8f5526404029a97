//! Coarse points and the fit straight from their definitions, in `f64` and with the whole feed in hand.

/// The durations that are searched for an example of this length, with their stretches.
pub fn durations(length: usize) -> Vec<(f64, f64)> {
    let stretches = [-1.0, -0.5, 0.0, 0.5, 1.0].map(|power| 1.4_f64.powf(power));
    stretches
        .into_iter()
        .map(|stretch| (length as f64 * stretch, stretch))
        .filter(|one| one.0 >= 3.0)
        .collect()
}

pub fn width(duration: f64, points: usize) -> f64 {
    (duration * 65536.0 / points as f64).floor() / 65536.0
}

/// The means of the line through the samples, over stretches of this width.
pub fn coarse(samples: &[f64], width: f64) -> Vec<f64> {
    let line = |time: f64| {
        let time = (time - 0.5).clamp(0.0, samples.len() as f64 - 1.0);
        let (low, high) = (samples[time.floor() as usize], samples[time.ceil() as usize]);
        low + (high - low) * time.fract()
    };
    let mean = |index: usize| {
        let (from, to) = (index as f64 * width, (index + 1) as f64 * width);
        let knots =
            (from as usize..=to as usize).map(|sample| sample as f64 + 0.5).filter(|&t| from < t && t < to);
        let cuts: Vec<f64> = [from].into_iter().chain(knots).chain([to]).collect();
        cuts.windows(2).map(|two| (two[1] - two[0]) * line(two[0].midpoint(two[1]))).sum::<f64>() / width
    };
    (0..(samples.len() as f64 / width) as usize).map(mean).collect()
}

pub struct Example {
    pub points: Vec<f64>,
    smoothing: f64,
    chance: f64,
}

fn scaled(values: &[f64], size: f64) -> Vec<f64> {
    let mean = values.iter().map(|value| value.abs()).sum::<f64>() / values.len() as f64;
    values.iter().map(|value| value * size / mean).collect()
}

impl Example {
    pub fn new(samples: &[f64], count: usize) -> Self {
        let points = coarse(samples, width(samples.len() as f64, count))[..count].to_vec();
        let mut bends: Vec<f64> = samples.windows(3).map(|y| (y[0] - 2.0 * y[1] + y[2]).abs()).collect();
        bends.sort_by(f64::total_cmp);
        let noise = 0.366 * bends[bends.len() / 2].powi(2) / (samples.len() as f64 / count as f64).max(1.0);
        let signal = points.windows(3).map(|y| (y[2] - y[0]).powi(2)).sum::<f64>() / (count - 2) as f64;
        let mut example = Self { points, smoothing: (0.1 + 4.0 * noise / signal).min(1.0), chance: 0.0 };
        let (mut state, mut height) = (0_u64, 0.0);
        let step = |_| {
            state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            height += (state >> 40) as f64 / 16777216.0 - 0.5;
            height
        };
        let walk: Vec<f64> = (1..2000 + count).map(step).collect();
        let mut misfits: Vec<f64> = walk.windows(count).map(|window| example.misfit(window)).collect();
        misfits.sort_by(f64::total_cmp);
        example.chance = misfits[40];
        example
    }

    /// Heights, slopes and roughness.
    fn curves(&self, points: &[f64]) -> (Vec<f64>, Vec<f64>, f64) {
        let mean = points.iter().sum::<f64>() / points.len() as f64;
        let centred: Vec<f64> = points.iter().map(|point| point - mean).collect();
        let around = |all: &[f64], at: usize| (all[at.saturating_sub(1)], all[(at + 1).min(all.len() - 1)]);
        let (passes, mut smooth) = ((4.0 * self.smoothing).ceil(), centred.clone());
        for _ in 0..passes as usize {
            let blur = |at: usize| {
                let (before, after) = around(&smooth, at);
                smooth[at] + self.smoothing / passes * (before + after - 2.0 * smooth[at])
            };
            smooth = (0..points.len()).map(blur).collect();
        }
        let slopes: Vec<f64> = (0..points.len()).map(|at| around(&smooth, at)).map(|(a, b)| b - a).collect();
        let steps: f64 = centred.windows(2).map(|two| (two[1] - two[0]).powi(2)).sum();
        let roughness = (steps / centred.iter().map(|c| c * c).sum::<f64>()).sqrt();
        (scaled(&centred, 1.0), scaled(&slopes, 0.8), roughness)
    }

    fn misfit(&self, window: &[f64]) -> f64 {
        let (own, other, count) = (self.curves(&self.points), self.curves(window), window.len());
        let band = ((count as f64 / 16.0).round() as usize).max(1);
        let mut table = vec![vec![f64::INFINITY; count + 1]; count + 1];
        table[0][0] = 0.0;
        for i in 0..count {
            for j in i.saturating_sub(band)..count.min(i + band + 1) {
                let pair = (own.0[i] - other.0[j]).abs() + (own.1[i] - other.1[j]).abs();
                table[i + 1][j + 1] = pair + table[i][j].min(0.2 + table[i][j + 1].min(table[i + 1][j]));
            }
        }
        table[count][count] / count as f64 * (own.2 / other.2).max(1.0).sqrt()
    }

    pub fn fit(&self, window: &[f64], stretch: f64) -> f64 {
        let cost = self.misfit(window) * stretch.max(1.0 / stretch).powf(5.0 / 16.0) / self.chance.sqrt();
        1.0 / (1.0 + (cost / 0.8).powi(6))
    }
}

//! Blahut-Arimoto against closed forms and against the textbook iteration.

use rand::RngExt;
use tracing_rewind::rd::{Matrix, Rate, Solver, Source};

use crate::{Random, assert_near, for_seeds};

fn dense(rows: &[Vec<f64>]) -> Matrix {
    let mut matrix = Matrix::new(rows[0].len());
    rows.iter().for_each(|row| matrix.push_dense(row).unwrap());
    matrix
}

fn hamming(size: usize) -> Matrix {
    let row = |x| (0..size).map(|y| f64::from(x != y)).collect();
    dense(&(0..size).map(row).collect::<Vec<_>>())
}

fn binary_entropy(p: f64) -> f64 {
    if p == 0.0 { 0.0 } else { -p * p.log2() - (1.0 - p) * (1.0 - p).log2() }
}

#[track_caller]
fn assert_rate(source: &Source, matrix: &Matrix, distortion: f64, expected: f64) {
    let rate: Rate = Solver::default().rate_at(source, matrix, distortion).unwrap();
    assert!(rate.lower() <= expected + 1e-12 && expected <= rate.upper() + 1e-12, "{rate:?}");
    assert_near(rate.lower(), rate.upper(), 1e-7);
}

#[test]
fn a_binary_source_has_rate_h_of_p_less_h_of_d() {
    for p in [0.5, 0.2, 0.01] {
        let source = Source::new([p, 1.0 - p]).unwrap();
        assert_near(hamming(2).zero_rate_threshold(&source).unwrap(), p, 1e-15);
        for d in [0.0, 1e-9, 0.005, 0.1, 0.19, 0.3, 0.7] {
            let expected = if d < p { binary_entropy(p) - binary_entropy(d) } else { 0.0 };
            assert_rate(&source, &hamming(2), d, expected);
        }
    }
}

#[test]
fn a_uniform_source_meets_fanos_bound() {
    for size in [3, 7, 40] {
        for d in [0.0, 0.01, 0.3, 0.6] {
            let m = size as f64;
            let expected = m.log2() - binary_entropy(d) - d * (m - 1.0).log2();
            assert_rate(&Source::uniform(size), &hamming(size), d, expected);
        }
    }
}

#[test]
fn erasure_gives_a_straight_line() {
    let matrix = dense(&[vec![0.0, f64::INFINITY, 1.0], vec![f64::INFINITY, 0.0, 1.0]]);
    for d in [0.0, 0.25, 0.9, 1.0] {
        assert_rate(&Source::uniform(2), &matrix, d, 1.0 - d);
    }
}

#[test]
fn the_five_cycle_has_entropy_log_five_halves() {
    let mut matrix = Matrix::new(5);
    (0..5).for_each(|x| matrix.push_sparse([(x, 0.0), ((x + 1) % 5, 0.0)]).unwrap());
    assert_eq!(matrix.hyperedges(), [[0, 1], [0, 4], [1, 2], [2, 3], [3, 4]]);
    assert_eq!(matrix.zero_rate_threshold(&Source::uniform(5)).unwrap(), f64::INFINITY);
    for d in [0.0, 1.0, f64::INFINITY] {
        assert_rate(&Source::uniform(5), &matrix, d, 2.5_f64.log2());
    }
}

#[test]
fn a_symbol_without_a_free_reconstruction_makes_the_rate_infinite_unless_it_never_occurs() {
    let matrix = dense(&[vec![0.0, 1.0], vec![1.0, 0.5]]);
    assert_rate(&Source::uniform(2), &matrix, 0.0, f64::INFINITY);
    assert_rate(&Source::uniform(2), &matrix, 0.25, 1.0);
    assert_rate(&Source::new([1.0, 0.0]).unwrap(), &matrix, 0.0, 0.0);
}

#[test]
fn a_huge_beta_does_not_underflow() {
    let matrix = dense(&[vec![900.0, 1000.0], vec![5000.0, 700.0]]);
    for beta in [1e3, 1e300, f64::INFINITY] {
        let point = Solver::default().solve(&Source::uniform(2), &matrix, beta).unwrap();
        assert_near(point.rate(), 1.0, 1e-12);
        assert_near(point.distortion(), 800.0, 1e-9);
    }
}

fn random_problem(random: &mut Random) -> (Source, Vec<Vec<f64>>) {
    let (rows, columns) = (random.random_range(1..8), random.random_range(1..8));
    let mut row = |_| {
        let costs = [0.0, 0.5, 1.0, 1.0, 3.0, f64::INFINITY];
        let mut row: Vec<f64> = (0..columns).map(|_| costs[random.random_range(0..6)]).collect();
        row[random.random_range(0..columns)] = random.random();
        row
    };
    let costs = (0..rows).map(&mut row).collect();
    (Source::new((0..rows).map(|_| random.random::<f64>().powi(3))).unwrap(), costs)
}

/// The rate in bits and the distortion of a dense channel.
fn measure(p: &[f64], costs: &[Vec<f64>], channel: &[Vec<f64>]) -> (f64, f64) {
    let (mut rate, mut distortion) = (0.0, 0.0);
    for y in 0..costs[0].len() {
        let q: f64 = p.iter().zip(channel).map(|(p, row)| p * row[y]).sum();
        for x in (0..p.len()).filter(|&x| channel[x][y] > 1e-200) {
            rate += p[x] * channel[x][y] * (channel[x][y] / q).log2();
            distortion += p[x] * channel[x][y] * costs[x][y];
        }
    }
    (rate, distortion)
}

fn textbook(p: &[f64], costs: &[Vec<f64>], beta: f64) -> Vec<Vec<f64>> {
    let mut q = vec![1.0; costs[0].len()];
    let mut channel = costs.to_vec();
    for _ in 0..500 {
        for (row, costs) in channel.iter_mut().zip(costs) {
            *row = costs.iter().zip(&q).map(|(d, q)| q * (-beta * d).exp()).collect();
            let z: f64 = row.iter().sum();
            row.iter_mut().for_each(|w| *w /= z);
        }
        q = (0..q.len()).map(|y| p.iter().zip(&channel).map(|(p, row)| p * row[y]).sum()).collect();
    }
    channel
}

#[test]
fn the_solver_reports_its_own_channel_and_the_textbook_never_beats_its_bound() {
    for_seeds(200, |random| {
        let (source, costs) = random_problem(random);
        let (p, beta) = (source.probabilities(), 10_f64.powf(random.random_range(-2.0..1.5)));
        let objective = |(rate, distortion): (f64, f64)| rate + beta * distortion / 2_f64.ln();
        let reference = objective(measure(p, &costs, &textbook(p, &costs, beta)));
        for (solver, gap) in [(Solver::default(), 1e-8), (Solver::default().max_iterations(1), 9.0)]
        {
            let point = solver.solve(&source, &dense(&costs), beta).unwrap();
            let row = |x| (0..costs[0].len()).map(|y| point.channel().probability(x, y)).collect();
            let channel: Vec<Vec<f64>> = (0..p.len()).map(row).collect();
            channel.iter().for_each(|row| assert_near(row.iter().sum(), 1.0, 1e-12));
            let (rate, distortion) = measure(p, &costs, &channel);
            assert_near(point.rate(), rate, 1e-10);
            assert_near(point.distortion(), distortion, 1e-10);
            assert!(point.gap() <= gap, "{}", point.gap());
            assert!(objective((rate, distortion)) - point.gap() <= reference + 1e-10);
        }
    });
}

#[test]
fn samples_follow_the_channel_and_avoid_forbidden_columns() {
    for_seeds(20, |random| {
        let (source, costs) = random_problem(random);
        let point = Solver::default().solve(&source, &dense(&costs), 2.0).unwrap();
        let mut counts = vec![0.0; costs[0].len()];
        (0..4000).for_each(|_| counts[point.channel().sample(0, random)] += 1.0);
        for (y, count) in counts.into_iter().enumerate() {
            assert_near(count / 4000.0, point.channel().probability(0, y), 0.035);
            assert!(count == 0.0 || costs[0][y].is_finite());
        }
    });
}

#[test]
fn thousands_of_sparse_rows_converge_in_few_passes() {
    for_seeds(1, |random| {
        let mut matrix = Matrix::new(3000);
        for x in 0..2000 {
            let near = |_| (x + random.random_range(0..20), random.random_range(0.0..3.0));
            matrix.push_sparse((0..4).map(near).chain([(2999, 6.0)])).unwrap();
        }
        let solver = Solver::default().tolerance(1e-4).max_iterations(1500);
        let point = solver.solve(&Source::uniform(2000), &matrix, 1.5).unwrap();
        assert!(point.gap() <= 1e-4, "{}", point.gap());
    });
}

#[test]
fn nonsense_is_refused() {
    let mut matrix = Matrix::new(2);
    for row in [&[0.0][..], &[0.0, -1.0], &[f64::NAN, 0.0], &[f64::INFINITY; 2]] {
        assert!(matrix.push_dense(row).is_err(), "{row:?}");
    }
    assert!(matrix.push_sparse([(2, 0.0)]).is_err());
    for weights in [&[][..], &[0.0], &[1.0, -1.0], &[f64::NAN], &[f64::INFINITY]] {
        assert!(Source::new(weights.iter().copied()).is_err(), "{weights:?}");
    }
    let solver = Solver::default();
    assert!(solver.solve(&Source::uniform(3), &hamming(2), 1.0).is_err());
    assert!(solver.solve(&Source::uniform(2), &hamming(2), -1.0).is_err());
    assert!(solver.rate_at(&Source::uniform(2), &hamming(2), f64::NAN).is_err());
}

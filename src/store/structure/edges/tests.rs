use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use super::*;
use crate::event::{EventId, Sources, Start, StrandId, StrandName};

fn bytes(fill: impl FnOnce(&mut Section)) -> Vec<u8> {
    let mut section = Section::default();
    fill(&mut section);
    section.bytes
}

fn portion(strand: u64, first: u64, count: u64) -> Portion {
    Portion {
        strand: StrandId(strand),
        first,
        count,
        name: StrandName::Lost,
        resumes: false,
        start: Start::Unstated,
    }
}

/// Portions, and `count` edges whose seqs are mostly multiples of `grid`.
fn sample(rng: &mut Xoshiro256PlusPlus, count: usize, grid: u64) -> (Vec<Portion>, Vec<Edge>) {
    let strands = if count > 1000 { 50 } else { 5 };
    let first = [grid, grid << 40][rng.random_range(0..2)];
    let portions: Vec<_> = (1..=strands).map(|strand| portion(2 * strand, first, 5000)).collect();
    let mut event = |step: u64| {
        let seq = first + rng.random_range(0..5000);
        let seq = if rng.random_ratio(1, 30) { seq } else { seq / grid * grid };
        EventId::new(step * rng.random_range(1..=strands), seq)
    };
    let mut edges: Vec<_> =
        (0..count).map(|_| Edge { effect: event(2), cause: event(3) }).collect();
    edges.sort_unstable();
    (portions, edges)
}

#[test]
fn extreme_ids_come_back() {
    let portions = [portion(1, 1, 3), portion(u64::MAX, u64::MAX - 3, 3)];
    let seqs = [0, 1, 127, 128, 1 << 63, u64::MAX];
    let causes = seqs.into_iter().flat_map(|strand| seqs.map(|seq| EventId::new(strand, seq)));
    let effects = portions.iter().flat_map(Portion::ids);
    let edges: Vec<_> = effects
        .flat_map(|effect| causes.clone().map(move |cause| Edge { effect, cause }))
        .collect();
    let stored = bytes(|out| put_coded(out, &portions, &edges));
    assert_eq!(get(&mut Cursor::new(&stored), &portions).unwrap(), edges);
}

#[test]
fn edges_and_doubts_come_back() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    for (count, grid) in [1, 3, 40, 600, 3000].into_iter().flat_map(|n| [(n, 1), (n, 2), (n, 64)]) {
        let (portions, edges) = sample(&mut rng, count, grid);
        for form in [put_columns, put_coded] {
            let stored = bytes(|out| form(out, &portions, &edges));
            assert_eq!(get(&mut Cursor::new(&stored), &portions).unwrap(), edges);
        }

        let doubt = |edges: &[Edge]| Doubt {
            from: match rng.random_ratio(1, 4) {
                true => Sources::Anywhere,
                false => Sources::UpTo(edges.iter().map(|edge| edge.cause).collect()),
            },
            to: edges[1..].iter().map(|edge| edge.effect).collect(),
            hides_events: rng.random(),
        };
        let doubts: Vec<_> = edges.chunks(3).map(doubt).collect();
        let stored = bytes(|out| put_doubts(out, &portions, &doubts));
        assert_eq!(get_doubts(&mut Cursor::new(&stored), &portions).unwrap(), doubts);
    }
}

#[test]
fn edges_on_a_grid_take_fewer_bytes() {
    let size = |grid| {
        let (portions, edges) = sample(&mut Xoshiro256PlusPlus::seed_from_u64(3), 200, grid);
        bytes(|out| put_coded(out, &portions, &edges)).len()
    };
    // Five bits less at each end.
    assert!(size(32) + 200 < size(1), "{} against {}", size(32), size(1));
}

#[test]
fn the_example_of_the_specification_holds() {
    let portions = [portion(1, 1, 9), portion(2, 1, 20)];
    let edge =
        |(cause, effect)| Edge { effect: EventId::new(2, effect), cause: EventId::new(1, cause) };
    let edges = [(1, 2), (3, 5), (4, 11), (9, 12)].map(edge);
    assert_eq!(
        bytes(|out| put_coded(out, &portions, &edges)),
        [0x01, 0xD0, 0xDD, 0x8E, 0x44, 0xA6]
    );
}

#[test]
fn changed_bytes_never_panic() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(4);
    for round in 0..400 {
        let (portions, edges) = sample(&mut rng, 1 + round % 40, 1 << (round % 5));
        let mut stored = bytes(|out| put_coded(out, &portions, &edges));
        let at = rng.random_range(0..stored.len());
        stored[at] = rng.random();
        if let Ok(edges) = get(&mut Cursor::new(&stored), &portions) {
            let holds = |id: EventId| portions[0].seqs().contains(&id.seq);
            assert!(edges.iter().all(|edge| holds(edge.effect)));
        }
        let _ = get_doubts(&mut Cursor::new(&stored), &portions);
    }
}

#[test]
fn a_count_past_the_limit_or_the_bytes_is_refused() {
    let (portions, edges) = sample(&mut Xoshiro256PlusPlus::seed_from_u64(5), 200, 1);
    let stored = bytes(|out| put_coded(out, &portions, &edges));
    assert!(get(&mut Cursor::new(&stored[..stored.len() / 2]), &portions).is_err());
    for claim in [&[CODED][..], &[CODED, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]] {
        assert!(get(&mut Cursor::new(claim), &portions).is_err());
        assert!(get_doubts(&mut Cursor::new(&claim[1..]), &portions).is_err());
    }
}

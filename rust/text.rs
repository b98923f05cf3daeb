//! The loops of the file reader that visit every cell. What a cell means is decided in Python.
//!
//! Cells come as rows of bytes of one width, a multiple of eight, padded with zeros.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use crate::memory;

/// The powers of ten that an `f64` holds exactly.
const POWERS: [f64; 23] = {
    let (mut powers, mut at) = ([1.0; 23], 1);
    while at < powers.len() {
        powers[at] = 10.0 * powers[at - 1];
        at += 1;
    }
    powers
};

/// The stretches of `data` as rows, cut to the width. `data` ends in that much padding.
pub fn rows(data: &[u8], spans: impl Iterator<Item = (i64, i64)>, width: usize) -> Option<Vec<u8>> {
    let mut rows = memory::room(spans.size_hint().0.saturating_mul(width));
    for (start, end) in spans {
        // Whole words are copied and masked, because a call to copy a few bytes costs more.
        let (words, _) = data.get(start as usize..)?.get(..width)?.as_chunks::<8>();
        for (word, from) in words.iter().zip((start..).step_by(8)) {
            let dropped = u64::MAX.unbounded_shl(8 * (end - from).clamp(0, 8) as u32);
            rows.extend_from_slice(&(u64::from_le_bytes(*word) & !dropped).to_le_bytes());
        }
    }
    Some(rows)
}

/// The positions of equal rows, in order of first appearance.
pub fn alike(rows: &[u8], width: usize) -> Vec<Vec<i64>> {
    match width {
        8 => positions(rows.as_chunks().0.iter().map(|row| u64::from_le_bytes(*row))),
        _ => positions(rows.chunks_exact(width)),
    }
}

fn positions(keys: impl Iterator<Item = impl Hash + Eq>) -> Vec<Vec<i64>> {
    let mut groups: Vec<Vec<i64>> = Vec::new();
    let mut numbers = FxHashMap::default();
    for (at, key) in (0..).zip(keys) {
        make_room(&mut numbers);
        let number = *numbers.entry(key).or_insert_with(|| {
            memory::push(&mut groups, Vec::new());
            groups.len() - 1
        });
        memory::push(&mut groups[number], at);
    }
    groups
}

/// Each stretch's position among the distinct ones, and where each of those first appears.
pub fn codes(data: &[u8], spans: impl Iterator<Item = (i64, i64)>) -> Option<(Vec<i64>, Vec<i64>)> {
    let (mut codes, mut firsts) = (memory::room(spans.size_hint().0), Vec::new());
    let mut numbers = FxHashMap::default();
    for (at, (start, end)) in (0..).zip(spans) {
        let cell = data.get(start as usize..end as usize)?;
        make_room(&mut numbers);
        codes.push(*numbers.entry(cell).or_insert_with(|| {
            memory::push(&mut firsts, at);
            firsts.len() as i64 - 1
        }));
    }
    Some((codes, firsts))
}

fn make_room<K: Hash + Eq, V>(map: &mut FxHashMap<K, V>) {
    if map.len() == map.capacity() && map.try_reserve(1).is_err() {
        memory::refuse(2 * size_of::<(K, V)>() * map.len());
    }
}

/// The whole number that the digits at these places spell. It wraps past 18 of them.
pub fn integer(row: &[u8], places: &[usize]) -> i64 {
    places.iter().fold(0, |sum, &at| sum.wrapping_mul(10).wrapping_add(i64::from(row[at] & 0xF)))
}

/// The float nearest to the digits at these places times ten to the `power`. `buffer` is scratch.
pub fn decimal(row: &[u8], places: &[usize], power: i64, buffer: &mut Vec<u8>) -> f64 {
    // One operation on two exact floats rounds correctly (Clinger, 1990).
    if let (..=15, Some(scale)) = (places.len(), POWERS.get(power.unsigned_abs() as usize)) {
        let whole = integer(row, places) as f64;
        return if power < 0 { whole / scale } else { whole * scale };
    }
    buffer.clear();
    buffer.extend(places.iter().map(|&at| row[at]));
    buffer.extend(if power < 0 { b"e-" } else { b"e+" });
    let size = power.unsigned_abs().min(99_999);
    buffer.extend([10_000, 1000, 100, 10, 1].map(|unit| b'0' + (size / unit % 10) as u8));
    str::from_utf8(buffer).ok().and_then(|text| text.parse().ok()).unwrap_or(f64::NAN)
}

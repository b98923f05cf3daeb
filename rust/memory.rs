//! Vectors whose size the user controls. Rust aborts the process when an allocation fails; these
//! unwind instead, through rayon too, as far as the nearest [`caught`].

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use crate::error::{Error, Result};

/// Small allocations still abort, so one of at least this many bytes must leave `SPARE` for them.
const LARGE: usize = 256 << 10;
const SPARE: usize = 40 << 20;

/// Makes room for `extra` more values.
#[inline]
pub fn reserve<T>(values: &mut Vec<T>, extra: usize) {
    if values.capacity() - values.len() < extra {
        grow(values, extra);
    }
}

#[cold]
fn grow<T>(values: &mut Vec<T>, extra: usize) {
    let bytes = values.len().saturating_add(extra).saturating_mul(size_of::<T>());
    let spare = || std::hint::black_box(&mut Vec::<u8>::new()).try_reserve(SPARE).is_ok();
    if values.try_reserve(extra).is_err() || (bytes >= LARGE && !spare()) {
        refuse(bytes);
    }
}

/// Gives up the work for want of this many bytes.
pub fn refuse(bytes: usize) -> ! {
    resume_unwind(Box::new(Error::Memory(bytes)))
}

/// An empty vector with room for `count` values.
pub fn room<T>(count: usize) -> Vec<T> {
    let mut values = Vec::new();
    reserve(&mut values, count);
    values
}

/// `count` copies of `value`.
pub fn filled<T: Clone>(value: T, count: usize) -> Vec<T> {
    let mut values = room(count);
    values.resize(count, value);
    values
}

/// A copy of `source`.
pub fn copied<T: Clone>(source: &[T]) -> Vec<T> {
    let mut values = room(source.len());
    values.extend_from_slice(source);
    values
}

/// Adds one value at the end.
#[inline]
pub fn push<T>(values: &mut Vec<T>, value: T) {
    reserve(values, 1);
    values.push(value);
}

/// Adds all of `more` at the end.
pub fn extend<T>(values: &mut Vec<T>, more: impl IntoIterator<Item = T>) {
    let more = more.into_iter();
    let (least, most) = more.size_hint();
    reserve(values, least);
    if most == Some(least) {
        values.extend(more);
    } else {
        more.for_each(|value| push(values, value));
    }
}

/// All of `source`.
pub fn collected<T>(source: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut values = Vec::new();
    extend(&mut values, source);
    values
}

/// All of `source`, or its first error.
pub fn all_ok<T, E>(
    source: impl IntoIterator<Item = std::result::Result<T, E>>,
) -> std::result::Result<Vec<T>, E> {
    let mut source = source.into_iter();
    let mut values = room(source.size_hint().0);
    source.try_for_each(|value| value.map(|value| push(&mut values, value)))?;
    Ok(values)
}

/// Does `work`, and turns a failed allocation or a panic in it into an error.
pub fn caught<T>(work: impl FnOnce() -> T) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|cause| match cause.downcast::<Error>() {
        Ok(error) => *error,
        Err(cause) => {
            let text = cause.downcast_ref::<String>().map(String::as_str);
            Error::Bug(text.or(cause.downcast_ref().copied()).unwrap_or("a panic").to_owned())
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refused_allocation_on_another_thread_is_an_error() {
        let work = || rayon::join(|| (), || filled(0.0f64, 1 << 59).len());
        assert_eq!(caught(work), Err(Error::Memory(1 << 62)));
    }

    #[test]
    fn a_panic_keeps_its_words() {
        assert_eq!(caught(|| panic!("lost")), Err::<(), _>(Error::Bug("lost".into())));
    }
}

//! The limits on an answer, counted row by row, and on how many large answers are held at once.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use secss_engine::{Rows, Value};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::{Cause, Failure};

/// An answer is large from here on, and needs one of the few places.
const LARGE_BYTES: usize = 2 * 1024 * 1024;
const MAX_LARGE_ANSWERS: usize = 3;

/// The few places for large answers. They bound the memory of the whole process, so the process
/// makes one of these and gives a clone to each of its registries.
#[derive(Clone, Debug)]
pub struct LargeAnswers(Arc<Semaphore>);

/// The memory that one request's rows take. Its place is kept until the reply has been sent.
#[derive(Debug)]
pub struct ReplyMemory {
    places: LargeAnswers,
    bytes: AtomicUsize,
    place: OnceLock<OwnedSemaphorePermit>,
}

/// What an answer may still take.
pub struct Budget {
    pub rows: usize,
    pub bytes: usize,
    /// What each row costs beyond its values.
    pub bytes_per_row: usize,
    /// The values are to be stored, so what a backend only warns of is an error, as in its own writes.
    pub strict: bool,
    pub memory: Option<Arc<ReplyMemory>>,
    /// Takes each row as it comes, and the answer then holds none.
    pub sink: Option<Sink>,
}

pub type Sink = Box<dyn Fn(&[Value]) -> std::io::Result<()> + Send + Sync>;

impl Default for LargeAnswers {
    fn default() -> Self {
        Self(Arc::new(Semaphore::new(MAX_LARGE_ANSWERS)))
    }
}

impl LargeAnswers {
    /// Starts to count the memory of one request, which takes a place once its rows are large.
    pub fn for_request(&self) -> Arc<ReplyMemory> {
        let places = self.clone();
        Arc::new(ReplyMemory { places, bytes: AtomicUsize::new(0), place: OnceLock::new() })
    }
}

impl Budget {
    pub fn unlimited() -> Self {
        Self {
            rows: usize::MAX,
            bytes: usize::MAX,
            bytes_per_row: 0,
            strict: false,
            memory: None,
            sink: None,
        }
    }

    /// Counts a row, and gives it to the sink or else to `rows`.
    pub async fn take(&mut self, row: Vec<Value>, rows: &mut Rows) -> Result<(), Failure> {
        self.spend(&row).await?;
        match &self.sink {
            Some(sink) => sink(&row)?,
            None => rows.push(row),
        }
        Ok(())
    }

    pub async fn spend(&mut self, row: &[Value]) -> Result<(), Failure> {
        let bytes = self.bytes_per_row + row.iter().map(json_length).sum::<usize>();
        self.rows = self.rows.checked_sub(1).ok_or(Cause::TooManyRows)?;
        self.bytes = self.bytes.checked_sub(bytes).ok_or(Cause::TooBig)?;
        let Some(memory) = self.memory.as_ref().filter(|memory| memory.place.get().is_none())
        else {
            return Ok(());
        };
        if memory.bytes.fetch_add(bytes, Ordering::Relaxed) + bytes > LARGE_BYTES {
            let acquire = Arc::clone(&memory.places.0).acquire_owned();
            let place = tokio::time::timeout(Duration::from_secs(1), acquire).await;
            let _ = memory.place.set(place.ok().and_then(Result::ok).ok_or(Cause::Crowded)?);
        }
        Ok(())
    }
}

/// The bytes that a value takes in a reply, beyond the few of a number.
pub(super) fn json_length(value: &Value) -> usize {
    let escaped = |byte: u8| match byte {
        b'"' | b'\\' | b'\n' | b'\r' | b'\t' | 8 | 12 => 2,
        ..0x20 => 6,
        _ => 1,
    };
    match value {
        Value::Decimal(text) | Value::Text(text) | Value::Timestamp(text) => {
            text.bytes().map(escaped).sum()
        }
        Value::Bytes(bytes) => bytes.len() / 3 * 4,
        Value::Null | Value::Boolean(_) | Value::Integer(_) | Value::Float(_) => 0,
    }
}

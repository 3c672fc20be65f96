//! Limits the size of one answer, and how many large answers the process holds at once.
//!
//! A backend passes each row to a [`Budget`] as the row arrives. The budget fails at the first row
//! past a limit, so a signer cannot fill the gateway's memory by asking for a huge answer.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use secss_engine::{Rows, Value};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::{Cause, Failure};

/// The size above which a request's rows count as large, and need a permit.
const LARGE_BYTES: usize = 2 * 1024 * 1024;
/// How many requests may hold large answers at once.
const MAX_LARGE_ANSWERS: usize = 3;
/// How long a request waits for a permit before it is refused.
const PERMIT_TIMEOUT: Duration = Duration::from_secs(1);

/// The few permits for large answers. They bound the memory of the whole process, so the process
/// makes one of these and gives a clone to each of its registries.
#[derive(Clone, Debug)]
pub struct LargeAnswers(Arc<Semaphore>);

/// Counts the memory that one request's rows take. Once they are large it holds a permit until it
/// is dropped, so it must be kept until the reply has been sent.
#[derive(Debug)]
pub struct ReplyMemory {
    large_answers: LargeAnswers,
    /// The bytes counted so far. Counting stops once the permit is held.
    bytes: AtomicUsize,
    permit: OnceLock<OwnedSemaphorePermit>,
}

/// The rows and bytes that an answer may still take, and how its rows are to be handled.
pub struct Budget {
    /// The number of rows that are still allowed.
    pub rows: usize,
    /// The number of bytes that are still allowed, measured roughly as in a reply's JSON.
    pub bytes: usize,
    /// The bytes that each row costs in addition to its values.
    pub bytes_per_row: usize,
    /// Whether the values are going to be stored. If so, a bad conversion that the backend only
    /// warns of in a query is an error, as it would be in the backend's own writes.
    pub strict: bool,
    /// The request's count of memory, if these rows are to be added to it.
    pub memory: Option<Arc<ReplyMemory>>,
    /// A function that takes each row as it arrives. With a sink, the answer holds no rows.
    pub sink: Option<Sink>,
}

/// A consumer of rows, for results that may be too large to hold in memory.
pub type Sink = Box<dyn Fn(&[Value]) -> std::io::Result<()> + Send + Sync>;

impl Default for LargeAnswers {
    fn default() -> Self {
        Self(Arc::new(Semaphore::new(MAX_LARGE_ANSWERS)))
    }
}

impl LargeAnswers {
    /// Starts to count the memory of one request, which takes a permit once its rows are large.
    pub fn for_request(&self) -> Arc<ReplyMemory> {
        let large_answers = self.clone();
        Arc::new(ReplyMemory { large_answers, bytes: AtomicUsize::new(0), permit: OnceLock::new() })
    }
}

impl Budget {
    /// Returns a budget with no limits, no count of memory and no sink.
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

    /// Charges a row to the budget, and then gives it to the sink or else appends it to `rows`.
    pub async fn take(&mut self, row: Vec<Value>, rows: &mut Rows) -> Result<(), Failure> {
        self.spend(&row).await?;
        match &self.sink {
            Some(sink) => sink(&row)?,
            None => rows.push(row),
        }
        Ok(())
    }

    /// Charges a row to the budget.
    ///
    /// Fails if the row exceeds the rows or bytes that are left, or if it makes the answer large
    /// and no permit becomes free in time.
    pub async fn spend(&mut self, row: &[Value]) -> Result<(), Failure> {
        let bytes = self.bytes_per_row + row.iter().map(json_length).sum::<usize>();
        self.rows = self.rows.checked_sub(1).ok_or(Cause::TooManyRows)?;
        self.bytes = self.bytes.checked_sub(bytes).ok_or(Cause::TooBig)?;
        let Some(memory) = self.memory.as_ref().filter(|memory| memory.permit.get().is_none())
        else {
            return Ok(());
        };
        if memory.bytes.fetch_add(bytes, Ordering::Relaxed) + bytes > LARGE_BYTES {
            let acquire = Arc::clone(&memory.large_answers.0).acquire_owned();
            let permit = tokio::time::timeout(PERMIT_TIMEOUT, acquire).await;
            let permit = permit.ok().and_then(Result::ok).ok_or(Cause::NoReplyMemory)?;
            let _ = memory.permit.set(permit);
        }
        Ok(())
    }
}

/// Estimates the bytes that a value takes in a reply's JSON. NULL, booleans and binary numbers take
/// only a few, and count as zero.
pub(super) fn json_length(value: &Value) -> usize {
    // Escapes are counted, or text made of control characters could take six times its budget. The
    // bytes 8 and 12 are backspace and form feed.
    let escaped_length = |byte: u8| match byte {
        b'"' | b'\\' | b'\n' | b'\r' | b'\t' | 8 | 12 => 2,
        ..0x20 => 6,
        _ => 1,
    };
    match value {
        Value::Decimal(text) | Value::Text(text) | Value::Timestamp(text) => {
            text.bytes().map(escaped_length).sum()
        }
        // Bytes are sent as Base64.
        Value::Bytes(bytes) => bytes.len() / 3 * 4,
        Value::Null | Value::Boolean(_) | Value::Integer(_) | Value::Float(_) => 0,
    }
}

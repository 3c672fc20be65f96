//! Reads and writes the files that a command names.
//!
//! Errors from `read` and `write` say which file failed. `create_private` and `replace` go through
//! a temporary file, so that nobody sees a file half written.

use std::path::Path;

use anyhow::Context;

/// Reads a whole file. `what` describes its content for the error, as in "the act".
pub(crate) fn read(path: &Path, what: &str) -> anyhow::Result<Vec<u8>> {
    std::fs::read(path).with_context(|| format!("cannot read {what} from {}", path.display()))
}

/// Writes a whole file in place, with an error that names it.
pub(crate) fn write(path: &Path, content: &[u8]) -> anyhow::Result<()> {
    std::fs::write(path, content).with_context(|| format!("cannot write {}", path.display()))
}

/// Creates a file that only its owner can read, and that appears whole or not at all.
///
/// Fails with `AlreadyExists` if `path` exists, so that a key is never overwritten.
pub(crate) fn create_private(path: &Path, content: &[u8]) -> std::io::Result<()> {
    let mut file = temporary_beside(path)?;
    std::io::Write::write_all(&mut file, content)?;
    file.as_file().sync_all()?;
    file.persist_noclobber(path).map(drop).map_err(|failure| failure.error)
}

/// Writes a file that everybody can read, and replaces any at `path` in one step.
///
/// A gateway that watches the file thus finds the old content or the new, and never a part.
pub(crate) fn replace(path: &Path, content: &[u8]) -> std::io::Result<()> {
    let mut file = temporary_beside(path)?;
    std::io::Write::write_all(&mut file, content)?;
    #[cfg(unix)]
    file.as_file().set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o644))?;
    file.persist(path).map(drop).map_err(|failure| failure.error)
}

/// Creates a temporary file that only its owner can read. It is in the folder of `path`, so that it
/// can be renamed to `path` atomically.
pub(crate) fn temporary_beside(path: &Path) -> std::io::Result<tempfile::NamedTempFile> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    tempfile::NamedTempFile::new_in(folder.unwrap_or(Path::new(".")))
}

/// Decodes text as editors and shells save it: UTF-8 with or without a byte-order mark, or UTF-16
/// with one. Returns `None` if the bytes are not valid in that encoding.
pub(crate) fn text(bytes: &[u8]) -> Option<String> {
    let (text, _, is_damaged) = encoding_rs::UTF_8.decode(bytes);
    (!is_damaged).then(|| text.into_owned())
}

//! Reads and writes the files that a command names, and says which one failed.

use std::path::Path;

use anyhow::Context;

pub(crate) fn read(path: &Path, what: &str) -> anyhow::Result<Vec<u8>> {
    std::fs::read(path).with_context(|| format!("cannot read {what} from {}", path.display()))
}

pub(crate) fn write(path: &Path, content: &[u8]) -> anyhow::Result<()> {
    std::fs::write(path, content).with_context(|| format!("cannot write {}", path.display()))
}

/// Makes a file that only its owner can read. It appears whole or not at all, and replaces none.
pub(crate) fn create_private(path: &Path, content: &[u8]) -> std::io::Result<()> {
    let mut file = beside(path)?;
    std::io::Write::write_all(&mut file, content)?;
    file.as_file().sync_all()?;
    file.persist_noclobber(path).map(drop).map_err(|lost| lost.error)
}

/// Writes a public file, so that a gateway that watches it finds the old one or the new, and no half.
pub(crate) fn replace(path: &Path, content: &[u8]) -> std::io::Result<()> {
    let mut file = beside(path)?;
    std::io::Write::write_all(&mut file, content)?;
    #[cfg(unix)]
    file.as_file().set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o644))?;
    file.persist(path).map(drop).map_err(|lost| lost.error)
}

/// A temporary file, for its owner alone, that can be moved to `path`.
pub(crate) fn beside(path: &Path) -> std::io::Result<tempfile::NamedTempFile> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    tempfile::NamedTempFile::new_in(folder.unwrap_or(Path::new(".")))
}

/// Reads text as editors and shells save it: in UTF-8 or UTF-16, with a byte-order mark or none.
pub(crate) fn text(bytes: &[u8]) -> Option<String> {
    let (text, _, is_damaged) = encoding_rs::UTF_8.decode(bytes);
    (!is_damaged).then(|| text.into_owned())
}

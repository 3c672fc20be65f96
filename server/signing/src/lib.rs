//! Makes and verifies CMS signatures natively, and decides which certificates count.
//!
//! [`SigningKey`] signs, and [`verify()`] turns a signature into a [`Verified`]. That proves only
//! who holds a key: [`Authorities`], [`RevocationLists`] and [`Pinned`] then judge the certificate.
//! The crate takes bytes and reads no files. The formats themselves are in `secss_shared::pki`,
//! which the browser uses too.

mod chain;
mod clock;
mod compat;
mod key;
mod pinned;
mod revocation;
mod verify;

pub use chain::{Authorities, UnusableAuthority};
pub use clock::since_1970;
pub use key::{SignError, SigningKey, random};
pub use pinned::{Party, Pinned, Untrusted};
pub use revocation::{ListSummary, RevocationLists, UnusableList};
pub use verify::{Fault, Verified, verify};

//! Keeps the methods of earlier releases compiling. The project's own code uses none of them.

use secss_shared::pki::signed_data::CmsSignature;

use crate::verify::Verified;

impl Verified {
    /// Forwards to [`Verified::cms`].
    #[doc(hidden)]
    #[deprecated(note = "use `cms`")]
    pub fn envelope(&self) -> &CmsSignature {
        self.cms()
    }
}

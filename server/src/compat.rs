//! Keeps the paths of earlier releases compiling. The project's own code uses none of them.

/// This is now the crate `secss-signing`.
pub mod signature {
    use secss_shared::pki::certificate::Certificate;
    use secss_shared::pki::keyfile;
    pub use secss_signing::{Fault, Verified, verify};

    /// A [`secss_signing::SigningKey`] whose methods have the error types that were released.
    pub struct SigningKey(secss_signing::SigningKey);

    impl SigningKey {
        /// Forwards to [`secss_signing::SigningKey::create`].
        pub fn create(holder: &str) -> anyhow::Result<Self> {
            Ok(Self(secss_signing::SigningKey::create(holder)?))
        }

        /// Forwards to [`secss_signing::SigningKey::read`].
        pub fn read(files: &[Vec<u8>], password: &str) -> Result<Self, keyfile::Error> {
            secss_signing::SigningKey::read(files, password).map(Self)
        }

        /// Forwards to [`secss_signing::SigningKey::pem`].
        pub fn pem(&self) -> String {
            self.0.pem()
        }

        /// Forwards to [`secss_signing::SigningKey::p12`].
        pub fn p12(&self, password: &str) -> anyhow::Result<Vec<u8>> {
            Ok(self.0.p12(password)?)
        }

        /// Forwards to [`secss_signing::SigningKey::certificate`].
        pub fn certificate(&self) -> &Certificate {
            self.0.certificate()
        }

        /// Forwards to [`secss_signing::SigningKey::sign`].
        pub fn sign(&self, content: &[u8]) -> anyhow::Result<Vec<u8>> {
            Ok(self.0.sign(content)?)
        }
    }
}

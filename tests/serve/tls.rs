//! Certificates for the servers that tests start.

use std::net::TcpStream;
use std::path::PathBuf;
use std::sync::Arc;

use rustls::pki_types::PrivateKeyDer;
use rustls::{ServerConfig, ServerConnection, StreamOwned};
use tempfile::TempDir;

pub type TlsStream = StreamOwned<ServerConnection, TcpStream>;

/// A self-signed certificate for 127.0.0.1, and its key.
#[derive(Clone)]
pub struct Identity {
    server: Arc<ServerConfig>,
    directory: Arc<TempDir>,
}

impl Identity {
    pub fn new() -> Self {
        let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
        let key = PrivateKeyDer::Pkcs8(made.signing_key.serialize_der().into());
        #[expect(deprecated, reason = "it is the provider that the daemon is built with")]
        let server = ServerConfig::builder_with_provider(rustls::crypto::ring::default_provider().into());
        let server = server.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
        let server = server.with_single_cert(vec![made.cert.der().clone()], key).unwrap();
        let identity = Self { server: server.into(), directory: tempfile::tempdir().unwrap().into() };
        std::fs::write(identity.certificate_file(), made.cert.pem()).unwrap();
        std::fs::write(identity.key_file(), made.signing_key.serialize_pem()).unwrap();
        identity
    }

    pub fn certificate_file(&self) -> PathBuf {
        self.directory.path().join("certificate.pem")
    }

    pub fn key_file(&self) -> PathBuf {
        self.directory.path().join("key.pem")
    }

    pub fn accept(&self, socket: TcpStream) -> TlsStream {
        StreamOwned::new(ServerConnection::new(Arc::clone(&self.server)).unwrap(), socket)
    }
}

//! Runs the contest on a Galera cluster of three MariaDB nodes, all of which take writes.

use crate::kit::{Backend, Database, Server, wait_until};
use crate::{contest, free_port};

#[test]
fn losing_a_node_loses_and_repeats_nothing() {
    let library = ["/usr/lib/galera", "/usr/lib64/galera-4"]
        .map(|folder| format!("{folder}/libgalera_smm.so"));
    let library = library
        .iter()
        .find(|path| std::fs::exists(path).unwrap())
        .expect("`make test-cluster` installs Galera");
    let ports = [(); 3].map(|()| free_port());
    let members = ports.map(|port| format!("127.0.0.1:{port}")).join(",");
    let mut nodes = ports.map(|port| {
        let mut node = Server::with_durability(Backend::MariaDb, true);
        node.stop();
        node.flags = format!(
            "--binlog-format=ROW --innodb-autoinc-lock-mode=2 --wsrep-on=ON --wsrep-provider={library} \
             --wsrep-cluster-address=gcomm://{members} --wsrep-node-address=127.0.0.1:{port} \
             --wsrep-sst-method=rsync --wsrep-sst-receive-address=127.0.0.1:{} \
             --wsrep-provider-options='gmcast.listen_addr=tcp://127.0.0.1:{port};ist.recv_addr=127.0.0.1:{};gcache.size=16M' {}",
            free_port(),
            free_port(),
            if port == ports[0] { "--wsrep-new-cluster" } else { "" },
        );
        node.start();
        node
    });
    let database = nodes[0].database();
    let size = "SELECT variable_value FROM information_schema.global_status WHERE variable_name = 'wsrep_cluster_size'";
    wait_until("the nodes form one cluster", || database.value(size) == "3");

    let hosts = nodes.each_ref().map(|node| format!("127.0.0.1:{}", node.port));
    let url_of = |order: &[usize]| {
        database.url.replace(
            &hosts[0],
            &order.iter().map(|node| &*hosts[*node]).collect::<Vec<_>>().join(","),
        )
    };
    // Each gateway prefers a different node, and falls back on the others.
    let urls = [url_of(&[0, 1, 2]), url_of(&[1, 2, 0]), url_of(&[2, 0, 1])];
    contest::run(&database, "INTEGER AUTO_INCREMENT PRIMARY KEY", &urls, || {
        nodes[0].crash();
        let survivor = Database::connect(Backend::MariaDb, url_of(&[2])).unwrap();
        wait_until("the others agree that it is gone", || survivor.value(size) == "2");
        // Make the final checks wait until this node has applied every committed write.
        survivor.run("SET wsrep_sync_wait = 1");
        survivor
    });
}

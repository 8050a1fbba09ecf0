//! A session of mini-redis, server and clients, on loopback.

use tokio::net::TcpListener;

/// Four clients each set and get a key `rounds` times, and then publish to a fifth.
pub async fn serve_clients(rounds: u32) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    let (stop, stopped) = tokio::sync::oneshot::channel::<()>();
    let server = tokio::spawn(mini_redis::server::run(listener, stopped));
    let subscriber = mini_redis::client::connect(address).await.unwrap();
    let mut subscriber = subscriber.subscribe(vec!["news".into()]).await.unwrap();

    let mut clients = tokio::task::JoinSet::new();
    for number in 0..4 {
        clients.spawn(async move {
            let mut client = mini_redis::client::connect(address).await.unwrap();
            for round in 0..rounds {
                let key = format!("key \"{number}\"/{}", round % 5);
                client.set(&key, format!("välue\n{round}").into()).await.unwrap();
                assert!(client.get(&key).await.unwrap().is_some());
            }
            client.publish("news", "done".into()).await.unwrap();
        });
    }
    clients.join_all().await;
    for _ in 0..4 {
        subscriber.next_message().await.unwrap().unwrap();
    }
    stop.send(()).unwrap();
    server.await.unwrap().unwrap();
}

// The WebSocket. The page asks for each frame, so a slow browser skips frames and queues none.

const MS_OF_SILENCE = 6000;
const MS_BEFORE_RETRY = 1000;

export function connect({ view, isOver, onParts, onRefusal, onLost }) {
  const address = new URL("live", location.href);
  address.protocol = "ws:";
  let socket, watchdog;

  function send(request) {
    const isOpen = socket.readyState === WebSocket.OPEN;
    if (isOpen) socket.send(JSON.stringify(request));
    return isOpen;
  }

  function askForFrame() {
    clearTimeout(watchdog);
    if (isOver()) return socket.close();
    watchdog = setTimeout(() => onLost(true), MS_OF_SILENCE);
    send({ type: "Next", view: view() });
  }

  function receive({ data }) {
    const { parts, refused } = JSON.parse(data);
    if (refused) return onRefusal(refused);
    try {
      onLost(false);
      onParts(parts);
    } finally {
      askForFrame();
    }
  }

  function open() {
    socket = new WebSocket(address);
    socket.onopen = askForFrame;
    socket.onmessage = receive;
    socket.onclose = () => {
      if (isOver()) return;
      onLost(true);
      setTimeout(open, MS_BEFORE_RETRY);
    };
  }

  open();
  return (action, text = "") => send({ type: "Do", action, text });
}

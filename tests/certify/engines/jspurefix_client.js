// A jspurefix client, on FIX 4.4, that sends an order and prints the reports. `npm install` here fetches the engine.
//
// node jspurefix_client.js HOST PORT [SENDER TARGET BEGIN_STRING HEARTBEAT]

const { createRequire } = require('node:module')
createRequire(require.resolve('jspurefix'))('reflect-metadata') // the engine needs its own copy loaded first
const { AsciiSession, EmptyLogFactory, FixMsgStoreRecord, SessionLauncher } = require('jspurefix')

const [host, port, sender = 'CLIENT1', target = 'OPENBELL', version = 'FIX.4.4', interval = '30'] = process.argv.slice(2)

class Client extends AsciiSession {
  constructor (config) {
    super(config)
    this.checkMsgIntegrity = true // an initiator's default is to check nothing
  }

  onReady () {
    const order = {
      ClOrdID: `J${process.pid}-${Date.now() % 1e8}`,
      HandlInst: '1',
      Instrument: { Symbol: 'AAPL' },
      Side: '1',
      TransactTime: new Date(),
      OrderQtyData: { OrderQty: 100 },
      OrdType: '2',
      Price: 10
    }
    // The engine resends only what the application puts in this store.
    this.send('D', order, (error, sent) => {
      if (!error) this.store.put(new FixMsgStoreRecord('D', new Date(), sent.header.MsgSeqNum, order))
    })
  }

  onApplicationMsg (type, view) {
    if (type === '8' || type === '9') console.log(JSON.stringify(view.toObject()))
    else if (type !== 'j') this.send('j', { RefSeqNum: view.getTyped(34), RefMsgType: type, BusinessRejectReason: 3 })
  }

  onLogon () { return true }
  onStopped (error) { if (error) console.log(`stopped: ${error.message}`) }
  onDecoded () {}
  onEncoded () {}
}

class Launcher extends SessionLauncher {
  makeFactory () { return { makeSession: config => new Client(config) } }
}

const description = {
  application: {
    name: 'client',
    type: 'initiator',
    protocol: 'ascii',
    dictionary: 'qf44',
    tcp: { host, port: Number(port) },
    resilient: true,
    recoveryAttemptSeconds: 1
  },
  BeginString: version,
  SenderCompId: sender,
  TargetCompID: target,
  HeartBtInt: Number(interval),
  EncryptMethod: 0,
  ResetSeqNumFlag: false
}
new Launcher(description, null, new EmptyLogFactory()).run().catch(error => console.log(error.message))

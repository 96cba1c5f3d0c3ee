// node opcua_client.js FOLDER URL USER PASSWORD: tries writes on a bench, then waits for the outlet to cool.
const { OPCUAClient, OPCUACertificateManager, AttributeIds, DataType, UserTokenType } = require("node-opcua");
const [folder, url, userName, password] = process.argv.slice(2);

async function main() {
  const client = OPCUAClient.create({
    endpointMustExist: false,
    connectionStrategy: { maxRetry: 0 },
    clientCertificateManager: new OPCUACertificateManager({ rootFolder: folder }),
  });
  await client.connect(url);
  const anonymous = await client.createSession();
  const index = (await anonymous.readNamespaceArray()).indexOf("urn:trough-twin:plant");
  const id = (name) => `ns=${index};s=${name}`;
  const write = async (session, name, number) => {
    const value = { value: { dataType: DataType.Double, value: number } };
    return (await session.write({ nodeId: id(name), attributeId: AttributeIds.Value, value })).name;
  };
  const outlet = async () => (await anonymous.read({ nodeId: id("Loop1.t_out_c") })).value.value;
  const as = (name, secret) => client.createSession({ type: UserTokenType.UserName, userName: name, password: secret });
  const report = { before: await outlet(), anonymous: await write(anonymous, "Loop1.Set.Flow", 11) };
  report.admin = await as("admin", "admin").then((session) => write(session, "Loop1.Set.Flow", 11), () => "no session");
  const session = await as(userName, password);
  report.sensor = await write(session, "Loop1.t_out_c", 1);
  report.beyond = await write(session, "Loop1.Set.Flow", 99);
  for (let tries = 0; tries < 600 && (report.after = await outlet()) > report.before - 10; tries++) {
    report.flow = await write(session, "Loop1.Set.Flow", 11);
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
  console.log(JSON.stringify(report));
}

main().then(() => process.exit(0), (error) => { console.error(error); process.exit(1); });

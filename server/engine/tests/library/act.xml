<?xml version="1.0" encoding="utf-8"?>
<Configuration registry="library">
  <Restrictions>
    <Restriction Id="lendable" type="SELECT/UPDATE" table="books" field="@shelf" use="NOT IN">
      <var field="shelf" name="@shelf"/>
      <sql><![CDATA[
        SELECT closed.shelf FROM closed WHERE closed.shelf < 100
      ]]></sql>
      <justification>Žal: this shelf is closed.</justification>
    </Restriction>
    <Restriction Id="onwards" type="UPDATE" table="books">
      <condition>1 &lt; 2 AND shelf >= old.shelf</condition>
    </Restriction>
  </Restrictions>
  <Permissions>
    <Schema name="library">
      <Table name="books">
        <Field name="id title shelf">
          <Permission user="anon" type="SELECT"><Apply-Restriction ref="#lendable"/></Permission>
        </Field>
        <Field name="reader"><Permission user="@reader" type="SELECT"/></Field>
        <Field name="shelf">
          <Permission user="anon" type="UPDATE">
            <Apply-Restriction ref="#lendable"/><Apply-Restriction ref="#onwards"/>
          </Permission>
        </Field>
      </Table>
    </Schema>
  </Permissions>
</Configuration>

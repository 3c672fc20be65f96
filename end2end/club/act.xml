<Configuration registry="club" serial="7">
  <Restrictions>
    <Restriction Id="fairFee" type="INSERT/UPDATE" table="members">
      <condition>fee BETWEEN 5 AND 100</condition>
      <justification>A fee lies between 5 and 100.</justification>
    </Restriction>
  </Restrictions>
  <Permissions>
    <Schema name="club">
      <Table name="members">
        <Field name="id joined fee active"><Permission user="anon" type="SELECT"/></Field>
        <Field name="full name"><Permission user="anon" type="SELECT/INSERT/UPDATE"/></Field>
        <Field name="joined active phone"><Permission user="anon" type="INSERT/UPDATE"/></Field>
        <Field name="fee">
          <Permission user="anon" type="INSERT/UPDATE"><Apply-Restriction ref="#fairFee"/></Permission>
        </Field>
        <Field name="phone"><Permission user="@owner" type="SELECT"/></Field>
        <Field name="owner"><Permission user="anon" type="INSERT" preset="@sx_identity"/></Field>
        <Field name="*">
          <Permission user="@owner" type="DELETE">
            <justification>Only members themselves may leave.</justification>
          </Permission>
        </Field>
      </Table>
      <Table name="order">
        <Field name="*"><Permission user="anon" type="SELECT"/></Field>
      </Table>
      <Table name="totals">
        <Field name="*"><Permission user="anon" type="SELECT"/></Field>
      </Table>
    </Schema>
  </Permissions>
</Configuration>
